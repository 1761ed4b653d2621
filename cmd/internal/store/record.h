/*
 * The body of our entries, which gts-cache(5) gives byte by byte.
 *
 * A decoded record borrows from the bytes it came from. Decoding checks the structure, and that
 * no path can lead outside the output that it belongs to, so nothing later needs to.
 */
#ifndef GTS_STORE_RECORD_H
#define GTS_STORE_RECORD_H

#include "base/buf.h"
#include "base/clock.h"
#include "store/sha.h"
#include "store/xxh.h"

/* The files in a record, and the references to their contents. */

/* Where to find content, and how to know it. */
struct blob_ref {
	struct sha256 name;
	struct xxh hash;
	uint64_t size;
};

enum item_type {
	ITEM_FILE = 1,
	ITEM_DIRECTORY,
	ITEM_LINK,
	ITEM_REMOVED,
};

/* What modification time an item gets back. */
enum item_time {
	TIME_ANY,   /* one no older than the inputs */
	TIME_FRESH, /* the present, in the order of age that its rank gives */
	TIME_FIXED, /* the one that the command set */
	TIME_KEPT,  /* the one that its source has before the restore, as after a rename */
};

/* Something that the run left behind. */
struct item {
	enum item_type type;
	uint32_t slot;    /* which of the caller's outputs it belongs to */
	const char *path; /* below that output; "" for the output itself */
	mode_t mode;
	bool through_link;  /* the output is the user's link, and the command wrote through it */
	bool untouched;     /* it was there before, and the command did not write it */
	bool parent_listed; /* set by decoding: the directory that it is in is an item too */
	const char *target;
	struct blob_ref blob;

	nanos last_call; /* not stored: when a tracer last saw a call that changes it, or 0 */

	/* From format version 2. */
	enum item_time time_kind;
	nanos time; /* for TIME_FIXED; or the rank for TIME_FRESH, which is 0 for the youngest */
	const char *source; /* for TIME_KEPT: a path in the same slot */
	uint32_t same_as;   /* unless it is 0, the item is a hard link to the earlier one of this
			       number */
	bool is_depfile;    /* the paths in it are rewritten for another checkout */
	bool consulted; /* the command would have used it, so it may only be missing or the same */

	/* From format version 3. */
	uint32_t turn; /* from 1, in the order in which the run finished its items; 0 if unknown */
	bool sparse;   /* the file had holes */
};

/* Each comes after the directories above it. */
struct items {
	struct item *items;
	size_t len, cap;
};

/* Append one of these; take one. An item whose path could lead out of its output is bad. */
void blob_ref_put(struct buf *out, const struct blob_ref *blob);
void blob_ref_take(struct wire *in, struct blob_ref *blob);
void item_put(struct buf *out, const struct item *item, uint32_t version);
void item_take(struct wire *in, struct item *item, uint32_t version);

/* Whether they make a file and remove none, as --only-builds demands. */
bool items_are_a_build(const struct items *items);

/* Whether no path comes twice, or lies below what cannot hold it. This sets parent_listed. */
bool items_form_trees(struct items *items);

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
	RECORD_SUMS,       /* a run that may not be replayed, of which only the agreement is kept */
};

enum standing {
	STANDING_CERTAIN,     /* nothing was in doubt */
	STANDING_UNCONFIRMED, /* no second run has yet agreed */
	STANDING_VOLATILE,    /* two runs have differed */
	STANDING_CONFIRMED,
};

/* What the real runs for a key have shown; see trace/judge/agreement.h. From format version 3. */
struct agreement {
	enum standing standing;
	bool is_trusted;              /* the caller took the result without confirmation */
	nanos first_start, first_end; /* of the first of the runs */
	nanos until;                  /* when a confirmation lapses, which may be FOREVER */
	struct gts_sum result, times; /* sums of what that run gave, and of its inputs' times */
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
	struct agreement agreement; /* of a run; it is stored in the place of the state */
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
 * A result that nobody has confirmed or trusted may be a secret, and stays here.
 */
bool record_can_travel(const struct record *record);

/* The value of the first pair of each of those. */
#define RECORD_PASSES "passes"
#define RECORD_STEPS "steps"

#endif
