/*
 * Inputs that only running reveals, through a depfile or a tracer.
 *
 * Such a run takes two look-ups. What was known beforehand names a hint, whose alternatives are
 * manifests: the lists of paths that the last few runs found. The present state of the paths in a
 * manifest gives the last pairs of a key, and so the entry.
 */
#ifndef GTS_KEY_MANIFEST_H
#define GTS_KEY_MANIFEST_H

#include "key/files.h"
#include "key/layout.h"
#include "key/since.h"

/* What about a path the run depended on. These letters are stored in manifests. */
enum input_aspect {
	ASPECT_READ = 'f',      /* what it leads to */
	ASPECT_PATH = 'p',      /* what it is: its type, mode and content, or a link's target */
	ASPECT_EDIT = 'e',      /* the same, for a file that was read and then written */
	ASPECT_LIST = 'l',      /* the names in it */
	ASPECT_OVERWRITE = 'w', /* the same as ASPECT_PATH, but a plain file is as good as none */
	ASPECT_REPLACE = 'r',   /* likewise, for any regular file */
	ASPECT_LOCATION = 'c',  /* where it is, even with --root */
	ASPECT_VARIABLE = 'v',  /* it is no path, but the name of a variable */
	ASPECT_TARGET = 'o',    /* nothing: it is one more output */
};

struct manifest_item {
	enum input_aspect kind;
	char *path;
	char *state; /* as it was before the run; or NULL to look now */
};

/* Zeroed means empty. */
struct manifest {
	struct manifest_item *items;
	size_t len, cap;
	nanos newest;        /* the latest mtime that manifest_add_pairs() saw */
	struct files served; /* the files that it saw on file servers */
};

/* Append copies of a path and of a state, which may be NULL. */
void manifest_add(struct manifest *manifest, enum input_aspect kind, const char *path,
		  const char *state);
void manifest_free(struct manifest *manifest);

/* Whether a byte is an enum input_aspect. */
bool manifest_is_aspect(uint8_t byte);

/* Sort the items, drop repeats, and append their encoding. */
void manifest_encode(struct manifest *manifest, struct buf *encoded);

/* Fill an empty manifest from its encoding. False if it is malformed. */
bool manifest_decode(struct manifest *manifest, struct span encoded);

/*
 * Append a pair for each item. If since is given, a file that was looked at now must exist
 * and be unchanged since then. On failure, why names the path.
 */
bool manifest_add_pairs(struct manifest *manifest, const struct layout *layout, struct cache *cache,
			const struct since *since, struct buf *pairs, struct buf *why);

/* Whether the state of an examined file, for a kind, takes its content. */
bool manifest_needs_content(enum input_aspect kind, const struct file *file);

/* Append the state of an examined file, for any kind but a list or a location. */
void manifest_describe(struct buf *state, enum input_aspect kind, const struct file *file);

#endif
