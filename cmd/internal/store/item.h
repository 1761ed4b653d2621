/* The files in a record, and the references to their contents. */
#ifndef GTS_STORE_ITEM_H
#define GTS_STORE_ITEM_H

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
};

/* Each comes after the directories above it. */
struct items {
	struct item *items;
	size_t len, cap;
};

/* Append one of these; take one. An item whose path could lead out of its output is bad. */
void blob_ref_put(struct buf *out, const struct blob_ref *blob);
void blob_ref_take(struct wire *in, struct blob_ref *blob);
void item_put(struct buf *out, const struct item *item);
void item_take(struct wire *in, struct item *item);

/* Whether they make a file and remove none, as --only-builds demands. */
bool items_are_a_build(const struct items *items);

/* Whether no path comes twice, or lies below what cannot hold it. This sets parent_listed. */
bool items_form_trees(struct items *items);

#endif
