/* Directories: listing and making one, and walking a whole tree. */
#ifndef GTS_BASE_DIR_H
#define GTS_BASE_DIR_H

#include "base/buf.h"

enum file_type {
	FILE_MISSING,
	FILE_REGULAR,
	FILE_DIRECTORY,
	FILE_LINK,
	FILE_SPECIAL, /* a device, a FIFO or a socket */
	FILE_LOOP,    /* a link that leads back to itself or to a directory above it */
};

struct dir_item {
	const char *name;
	enum file_type type; /* links are not followed */
};

/* Zeroed means empty. */
struct dir_list {
	struct dir_item *items;
	size_t len, cap;
	struct buf names;
};

/* The type for an st_mode. */
enum file_type file_type_of(mode_t mode);

/*
 * Fill an empty list with what is in a directory, sorted by name, less "." and "..". The last three
 * arguments are as for openat(). After a failure the list has no items.
 */
bool dir_list(struct dir_list *list, int dir, const char *path, int flags);

/* Release a list, also after a failure. Keeps errno. */
void dir_list_free(struct dir_list *list);

/* The longest start of a clean path that exists, or else "/" or ".". The caller frees it. */
char *dir_nearest(const char *path);

/* Whether a path is a directory, and no link to one, with nothing in it. */
bool dir_is_empty(const char *path);

/* Open a directory to name files in, which on Linux needs no right to read it. */
int dir_open(int dir, const char *path, int flags);

/* Make a directory and those above it, as mkdir -p does. */
bool dir_make(const char *path, mode_t mode);

/* Append the target of a symbolic link. */
bool dir_read_link(int dir, const char *path, struct buf *target);

/* Whether a path is a symbolic link with this target. */
bool dir_link_is(const char *path, const char *target);

/* The one way to walk a tree: level by level, on all cores, in an order that names decide. */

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
