/* The files in a record, and the references to their contents. */
#ifndef GTS_STORE_ITEM_H
#define GTS_STORE_ITEM_H

#include "base/clock.h"
#include "base/wire.h"
#include "store/sha.h"
#include "store/xxh.h"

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

#endif
