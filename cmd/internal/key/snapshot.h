/*
 * A look at everything on disk that a key covers, without reading any of it. A key is made from
 * one snapshot, and a second after the run shows whether that key still describes what was run.
 */
#ifndef GTS_KEY_SNAPSHOT_H
#define GTS_KEY_SNAPSHOT_H

#include "key/layout.h"
#include "key/tree.h"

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
