/* The remote that GTS_CACHE_REMOTE names, whatever its kind. After one fault it is left alone. */
#ifndef GTS_REMOTE_SERVER_H
#define GTS_REMOTE_SERVER_H

#include "aws.h"
#include "base/index.h"
#include "store/blob.h"

/*
 * One object on its way to or from the remote. Blobs are streamed; the rest is small.
 *
 * A backend calls transfer_begin(), then transfer_take() or transfer_give() for the bytes, then
 * transfer_end(), which verifies what came and only then lets a blob into the local cache.
 */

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

struct http;

/* In keys, for the line on a terminal. */
struct progress {
	size_t done, total;
};

struct server {
	struct cache *cache;
	struct buf base;  /* a URL or a directory, with no slash at its end */
	struct buf label; /* for messages: it has no credentials */
	bool is_s3;
	struct aws aws; /* if so */
	nanos timeout;
	nanos started;     /* the time of day */
	struct http *http; /* NULL for a directory */

	struct progress progress;
	struct buf fault;
	bool down; /* the fault is that it cannot be reached, does not answer or keeps failing */
};

/* For backends: keep the first fault, and return false. */
bool server_fail(struct server *server, const char *format, ...) PRINTF_LIKE(2);

/* For backends: end a transfer. A failure of the local cache to take it is a fault too. */
void server_settle(struct server *server, struct transfer *transfer, enum answer answer);

/* Choosing the backend for GTS_CACHE_REMOTE, and giving it work. */

/* Read the settings. False, with the fault set, if they are bad. backend_close() must follow. */
bool backend_open(struct server *server, struct cache *cache);
void backend_close(struct server *server);

/* Make the transfers that have no answer yet, several at a time. False after a fault. */
bool backend_run(struct server *server, struct transfers *all);

/* The backend for file://. */

/* As backend_run(). */
void directory_run(struct server *server, struct transfers *all);

/* The backend for http://, https:// and s3://, on libcurl. Connections are kept and reused. */

/* Set server->http, and release it. */
bool http_open(struct server *server);
void http_close(struct server *server);

/* As backend_run(). */
void http_run(struct server *server, struct transfers *all);

#endif
