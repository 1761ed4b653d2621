/*
 * One object on its way to or from the remote. Blobs are streamed; the rest is small.
 *
 * A backend calls transfer_begin(), then transfer_take() or transfer_give() for the bytes, then
 * transfer_end(), which verifies what came and only then lets a blob into the local cache.
 */
#ifndef GTS_REMOTE_TRANSFER_H
#define GTS_REMOTE_TRANSFER_H

#include "base/index.h"
#include "store/blob.h"

enum method {
	METHOD_GET,
	METHOD_HEAD,
	METHOD_PUT,
};

enum area {
	AREA_AC,
	AREA_CAS,
};

enum answer {
	ANSWER_NONE, /* it was not made, or the remote or the cache failed */
	ANSWER_DONE,
	ANSWER_ABSENT,
	ANSWER_WRONG,   /* the bytes are not those that were asked for */
	ANSWER_REFUSED, /* the remote will not take this object, though it may take others */
};

struct transfer {
	enum method method;
	enum area area;
	struct blob_ref ref; /* the name; and the size, which in AREA_AC is a limit */
	bool is_blob, executable;
	struct buf bytes; /* unless it is a blob */

	enum answer answer;
	int error; /* from the local cache */
	bool overlong;
	uint64_t moved;
	struct blob_writer *writer;
	struct blob *source;
};

/* Zeroed means empty. */
struct transfers {
	struct transfer *items;
	size_t len, cap;
	struct index blobs;
};

/* Append a transfer of bytes. The pointer lasts until the next is added. */
struct transfer *transfers_add(struct transfers *all, enum method method, enum area area,
			       struct sha256 name, uint64_t size);

/* The transfer of a blob, or NULL; and the same, adding one if there is none. */
struct transfer *transfers_find_blob(const struct transfers *all, const struct blob_ref *ref);
struct transfer *transfers_add_blob(struct transfers *all, enum method method,
				    const struct blob_ref *ref);

/* Release a list and leave it empty. */
void transfers_free(struct transfers *all);

/* Append "ac/NAME" or "cas/NAME". */
void transfer_path(struct buf *out, const struct transfer *transfer);

/* The steps. transfer_end() must follow transfer_begin(), whatever that returns. */
bool transfer_begin(struct transfer *transfer, struct cache *cache);
bool transfer_take(struct transfer *transfer, struct span bytes);
ssize_t transfer_give(struct transfer *transfer, char *data, size_t len);
void transfer_end(struct transfer *transfer, enum answer answer);

/* Give the bytes again from the start. */
void transfer_rewind(struct transfer *transfer);

#endif
