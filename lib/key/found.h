/*
 * Inputs that only running reveals, through a depfile or a tracer.
 *
 * Such a run takes two look-ups. What was known beforehand names a hint, whose alternatives are
 * leads: the lists of paths that the last few runs found. The present state of the paths in a
 * lead gives the last pairs of a key, and so the entry.
 */
#ifndef GTS_KEY_FOUND_H
#define GTS_KEY_FOUND_H

#include "key/files.h"
#include "key/layout.h"
#include "key/since.h"

/* What about a path the run depended on. These letters are stored in leads. */
enum found_kind {
	FOUND_READ = 'f',      /* what it leads to */
	FOUND_PATH = 'p',      /* what it is: its type, mode and content, or a link's target */
	FOUND_EDIT = 'e',      /* the same, for a file that was read and then written */
	FOUND_LIST = 'l',      /* the names in it */
	FOUND_OVERWRITE = 'w', /* the same as FOUND_PATH, but a plain file is as good as none */
	FOUND_REPLACE = 'r',   /* likewise, for any regular file */
	FOUND_LOCATION = 'c',  /* where it is, even with --root */
	FOUND_VARIABLE = 'v',  /* it is no path, but the name of a variable */
	FOUND_TARGET = 'o',    /* nothing: it is one more output */
};

struct found_item {
	enum found_kind kind;
	char *path;
	char *state; /* as it was before the run; or NULL to look now */
};

/* Zeroed means empty. */
struct found {
	struct found_item *items;
	size_t len, cap;
	nanos newest;        /* the latest mtime that found_add_pairs() saw */
	struct files served; /* the files that it saw on file servers */
};

/* Append copies of a path and of a state, which may be NULL. */
void found_add(struct found *found, enum found_kind kind, const char *path, const char *state);
void found_free(struct found *found);

/* Whether a byte is an enum found_kind. */
bool found_is_kind(uint8_t byte);

/* Sort the items, drop repeats, and append them as a lead. */
void found_to_lead(struct found *found, struct buf *lead);

/* Fill an empty list from a lead. False if it is malformed. */
bool found_from_lead(struct found *found, struct span lead);

/*
 * Append a pair for each item. If since is given, a file that was looked at now must exist
 * and be unchanged since then. On failure, why names the path.
 */
bool found_add_pairs(struct found *found, const struct layout *layout, struct cache *cache,
		     const struct since *since, struct buf *pairs, struct buf *why);

/* Whether the state of an examined file, for a kind, takes its content. */
bool found_needs_content(enum found_kind kind, const struct file *file);

/* Append the state of an examined file, for any kind but a list or a location. */
void found_describe(struct buf *state, enum found_kind kind, const struct file *file);

#endif
