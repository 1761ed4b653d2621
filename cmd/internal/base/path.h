/* Paths as strings. Nothing here looks at the file system. The caller frees what is returned. */
#ifndef GTS_BASE_PATH_H
#define GTS_BASE_PATH_H

#include "base/strvec.h"

/* Drop "." components and spare slashes. The result names the same file, and is never empty. */
char *path_clean(const char *path);

/* dir/name; or name alone if it is absolute or dir is "."; or dir alone if name is empty. */
char *path_join(const char *dir, const char *name);

/* A path made absolute against dir, with ".." taken to undo the component before it. */
char *path_absolute(const char *dir, const char *path);

/* The way from one clean absolute path to another. */
char *path_relative(const char *from, const char *to);

/* The directory part of a clean path, which may be "." or "/". */
char *path_parent(const char *path);

/* Pointers into a path: its last component; its extension with the dot, or else its end. */
const char *path_base(const char *path);
const char *path_extension(const char *path);

/* What is left of a clean path below a clean dir, "" for dir itself, or NULL if it is outside. */
const char *path_within(const char *dir, const char *path);

/* Whether a path is relative and has no component that is empty, "." or "..". */
bool path_descends(const char *path);

enum path_match {
	PATH_NO_MATCH,
	PATH_MAY_HOLD_MATCH, /* something below it could match */
	PATH_MATCH,          /* it matches, or a directory above it does */
};

/* Match a clean glob, in which a component of two stars stands for any number of components. */
enum path_match path_match(const char *glob, const char *path);

/*
 * Whether any clean glob excludes a path. A glob with a slash is matched against the whole path.
 * One with none is matched against each component of tail, which is the end of that path.
 */
bool path_excluded(const struct strvec *globs, const char *path, const char *tail);

#endif
