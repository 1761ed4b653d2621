/* The one way to walk a tree: level by level, on all cores, in an order that names decide. */
#ifndef GTS_BASE_WALK_H
#define GTS_BASE_WALK_H

#include "base/dir.h"

enum walk_choice {
	WALK_SKIP,  /* leave it out, with all below it */
	WALK_ENTER, /* leave it out, but look below it */
	WALK_TAKE,
};

struct walk_item {
	char *path; /* the root joined with the names below it; the caller may take it */
	enum file_type type;
};

/* Zero this, and set the first two members if wanted. Embed it first to give choose() context. */
struct walk {
	bool follow_links;

	/* Called from several threads. Without it, everything is taken. */
	enum walk_choice (*choose)(const struct walk *walk, const char *path);

	struct walk_item *items; /* each directory comes before what is in it */
	size_t len, cap;
};

/* Find what is below a directory. On failure, why names the directory that cannot be read. */
bool walk_tree(struct walk *walk, const char *root, struct buf *why);

/* Release the items, also after a failure. */
void walk_free(struct walk *walk);

/* Remove a file or a whole tree, following no link. */
bool walk_remove(const char *path);

#endif
