/* A directory or a glob that a run depends on, reduced to one digest. */
#ifndef GTS_KEY_TREE_H
#define GTS_KEY_TREE_H

#include "deps/files.h"
#include "key/layout.h"

struct tree_cache;

struct tree {
	char *root;
	char *glob; /* what must match below root, or NULL for everything */
	struct files files;
	struct xxh digest;
	struct tree_cache *known; /* where it is to be kept once it is hashed, or NULL */
	bool borrowed;            /* from a tree cache */
};

/* Trees that have been hashed, for further keys under the same excludes. Zeroed means empty. */
struct tree_cache {
	struct tree items[16];
	size_t len;
};

/* Whether a path has the characters of a glob. */
bool tree_is_glob(const char *path);

/*
 * List and examine what a directory, or with is_glob a glob, covers: all but what is excluded, the
 * outputs, the cache, and the names of the directories above those two. tree_free() must follow.
 */
bool tree_snapshot(struct tree *tree, const char *path, bool is_glob, const struct layout *layout,
		   struct tree_cache *known, struct buf *why);

/* Hash the files, and set the digest. Each choice of excludes has a memo of its own. */
bool tree_hash(struct tree *tree, struct cache *cache, const struct strvec *excludes,
	       struct buf *why);

/* Keep the list behind the digest as a hint, so that a later miss can name the file. */
void tree_remember(const struct tree *tree, struct cache *cache);

/* Append that list, as pairs: from a tree; or from the hint for a digest in hex, if it exists. */
void tree_pairs(const struct tree *tree, struct buf *pairs);
bool tree_recall(struct cache *cache, struct span digest, struct buf *pairs);

/* Release a tree; a tree cache. */
void tree_free(struct tree *tree);
void tree_cache_free(struct tree_cache *known);

#endif
