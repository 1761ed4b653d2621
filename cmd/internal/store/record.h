/*
 * The body of our entries, which gts-cache(5) gives byte by byte.
 *
 * A decoded record borrows from the bytes it came from. Decoding checks the structure, and that
 * no path can lead outside the output that it belongs to, so nothing later needs to.
 */
#ifndef GTS_STORE_RECORD_H
#define GTS_STORE_RECORD_H

#include "base/clock.h"
#include "base/wire.h"
#include "store/item.h"

enum {
	RECORD_VERSION = 3,       /* the latest */
	RECORD_PREFIX = 20,       /* the magic, the version and the length */
	RECORD_LIMIT = 512 << 20, /* the longest body */
};

enum record_type {
	RECORD_MARKER = 1, /* a check passed: there is nothing to give back */
	RECORD_BLOB,       /* one output */
	RECORD_TREE,       /* several */
	RECORD_STATE,      /* what xargs-cached knows of a project */
};

enum stream_id {
	STREAM_OUT,
	STREAM_ERR,
	STREAM_COUNT,
};

struct record_stream {
	bool is_blob;
	struct span bytes;
	struct blob_ref blob;
};

/* In the order of streams, a segment is 32 bits: the top one for stderr, and a count of bytes. */
#define SEGMENT_ERR 0x80000000U

struct record {
	uint32_t version; /* the first that can hold it, which older releases may then read */
	enum record_type type;
	nanos time, duration;
	uint8_t status;
	bool is_volatile;    /* it rests on more than its key, so callers need a time limit */
	uint64_t consumed;   /* how much of its input the command took */
	struct span command; /* strings, for people to read */
	struct span pairs;
	struct span names; /* strings: how the caller spelled what the key knows by position */
	struct span hints; /* pairs: what leads a look-up to this entry */
	struct record_stream streams[STREAM_COUNT];
	struct span order;
	struct items items;
	struct span state;
};

enum record_form {
	FORM_OURS,
	FORM_FOREIGN, /* no magic: perhaps gts wrote it */
	FORM_UNKNOWN, /* another version */
	FORM_BROKEN,
};

/* Judge a body of size bytes by its first RECORD_PREFIX, or all if there are fewer. */
enum record_form record_form(struct span prefix, uint64_t size);

/* Append the encoding of a record. */
void record_encode(struct buf *out, const struct record *record);

/* Decode a body. Call record_free() whether or not this succeeds. */
bool record_decode(struct record *record, struct span body);
void record_free(struct record *record);

/* The type that fits a run's streams and items; the name of a type. */
enum record_type record_type_for(const struct record *record);
const char *record_type_name(enum record_type type);

/* How many bytes a stream has. */
uint64_t record_stream_size(const struct record_stream *stream);

/* Step through the blobs that a record names, with *cursor at 0 to begin. NULL at the end. */
const struct blob_ref *record_next_blob(const struct record *record, size_t *cursor);

/* Append the command as it would be typed. */
void record_command_line(struct buf *out, const struct record *record);

/*
 * The name that it is counted under: its program's, or the tool's of a step. The caller frees it.
 */
char *record_tool(const struct record *record);
#define RECORD_TOOL "tool" /* the pair that has that */

/*
 * Whether it is of use on another machine. Of states, only a tool's passes and a build's steps are.
 */
bool record_can_travel(const struct record *record);

/* The value of the first pair of each of those. */
#define RECORD_PASSES "passes"
#define RECORD_STEPS "steps"

#endif
