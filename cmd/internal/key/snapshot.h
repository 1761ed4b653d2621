/*
 * A look at everything on disk that a key covers, without reading any of it. A key is made from
 * one snapshot, and a second after the run shows whether that key still describes what was run.
 */
#ifndef GTS_KEY_SNAPSHOT_H
#define GTS_KEY_SNAPSHOT_H

#include "deps/files.h"
#include "key/layout.h"

/* A directory or a glob that a run depends on, reduced to one digest. */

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

enum role {
	ROLE_PROGRAM,
	ROLE_INTERPRETER,
	ROLE_ARGUMENT,
	ROLE_DEPENDS,
	ROLE_MODTIME,
};

#define NO_TREE SIZE_MAX

/* Why a file is in a snapshot. */
struct subject {
	enum role role;
	size_t index; /* of the argument, or among the depends or modtimes */
	size_t tree;  /* what it opens out into, or NO_TREE */
	bool edited;  /* it lies within an output, so the run may change it */
};

struct snapshot {
	struct files files;
	struct {
		struct subject *items; /* one for each file */
		size_t len, cap;
	} subjects;
	struct {
		struct tree *items;
		size_t len, cap;
	} trees;
	struct tree_cache *known;
	bool searched_path; /* for an interpreter */
};

/* Take a snapshot, with any trees that are in known, which may be NULL. False if something
 * cannot be keyed. snapshot_free() must follow. */
bool snapshot_take(struct snapshot *snapshot, const struct layout *layout, const char *program,
		   struct tree_cache *known, struct buf *why);
void snapshot_free(struct snapshot *snapshot);

/* Append the declared inputs that name nothing, as a slip of the finger would. */
void snapshot_missing(const struct snapshot *snapshot, struct strvec *paths);

enum change {
	CHANGE_NONE,
	CHANGE_INPUT,
	CHANGE_UNDECLARED, /* to a file that an argument names, which the command may have made */
};

/* Compare a snapshot whose files were hashed with a later one. why names what changed. */
enum change snapshot_compare(const struct snapshot *before, const struct snapshot *now,
			     struct buf *why);

#endif
