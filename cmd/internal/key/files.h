/*
 * Lists of files, examined and hashed on all cores.
 *
 * Add paths, call files_stat(), clear `wanted` where the content does not matter, and call
 * files_hash(). That reads only what the stat memo does not know.
 */
#ifndef GTS_KEY_FILES_H
#define GTS_KEY_FILES_H

#include "key/file.h"
#include "store/cache.h"

/* Zeroed means empty. */
struct files {
	struct file *items;
	size_t len, cap;
};

/* Append a file. The list takes the path, which came from malloc. */
struct file *files_adopt(struct files *files, char *path);

/* Examine every file. */
void files_stat(struct files *files);

/*
 * Hash the wanted files. A long list is remembered as a whole under scope, which should be the
 * same when much the same list comes again; an empty scope turns that off. Large files are also
 * remembered one by one. With no cache, nothing is.
 */
void files_hash(struct files *files, struct cache *cache, struct span scope);

/* Examine one file, and hash it if it is regular and content is set. This leaves via unset. */
void file_examine(struct file *file, bool content);

/* Whether a file is as it was, given a later look. The second reads it if stamps cannot tell. */
bool file_looks_unchanged(const struct file *before, const struct file *now);
bool file_unchanged(const struct file *before, const struct file *now);

/* Append what a key says of a file: "missing", "directory", "file HASH", "executable HASH"... */
void file_describe(struct buf *out, const struct file *file);

/* If any file has an error, name the first in why and return false. */
bool files_check(const struct files *files, struct buf *why);

/* Release a list. */
void files_free(struct files *files);

#endif
