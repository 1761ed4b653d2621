/* Paths that are known by name: tools' caches, the system's files, devices, /proc and /sys. */
#ifndef GTS_KNOWN_PATHS_H
#define GTS_KNOWN_PATHS_H

#include "base/strvec.h"

/*
 * A place where a tool keeps a cache or logs for itself. What its owner writes there is neither an
 * input nor an output, and what it only reads there is an input like any other. For all other
 * programs the place is an ordinary one.
 */
struct tool_cache {
	const char *owners;  /* globs of installed programs, scripts and packages; NULL for all */
	bool is_of_runtime;  /* a runtime owns it even while it runs a script of the project */
	bool is_checked;     /* nothing that its owner finds there can change a result */
	bool holds_bytecode; /* of Python, whose importer alone owns it */
};

/* The places that the environment gives, free of links as far as they exist. */
struct tool_cache_places {
	struct tool_cache_place {
		char *path;
		const struct tool_cache *cache;
	} * items;
	size_t len, cap;
};

void paths_find_tool_caches(struct tool_cache_places *found);
void paths_free_tool_caches(struct tool_cache_places *found);

/* The cache that a path lies in, given that of its parent; or NULL. tmp is TMPDIR, or NULL. */
const struct tool_cache *paths_tool_cache(const char *path, const struct tool_cache *of_parent,
					  const struct tool_cache_places *found, const char *tmp);

/* Whether a name looks as if mkstemp() or its like had made it up. */
bool paths_looks_made_up(const char *name);

/* Whether a name is that of a tool's cache in any directory. */
bool paths_is_tool_cache_name(const char *name);

/*
 * The top of the git work tree that a directory lies in, or else that directory. For a submodule it
 * is the top of the tree around it. The caller frees it.
 */
char *paths_find_project(const char *dir);

/*
 * Whether a path is a project's own: it lies there, and not among installed software. Both are free
 * of links.
 */
bool paths_is_own(const char *project, const char *path);

/* The folders that usually hold checkouts, each with a slash at the end. NULL ends the list. */
extern const char *const folders_of_checkouts[];

/* Whether a name in / is that of a folder of the system's, which holds no checkout. */
bool folder_is_system_top(const char *name);

/* Whether software is installed under a path, so that its parts stay where a checkout moves. */
bool folder_is_system_prefix(const char *path);

/* Where temporaries go unless TMPDIR is set. */
#define DEFAULT_TMP "/tmp"

/* Whether a path lies among the system's programs, libraries and settings. */
bool paths_is_system(const char *path);

/* Whether a name may be a shared library's; whether a path is that of a time zone. */
bool paths_is_library_name(const char *name);
bool paths_is_time_zone(const char *path);

/* The variable that must have chosen this path, or NULL. */
const char *paths_chosen_by(const char *path);

enum device_kind {
	DEVICE_UNKNOWN,
	DEVICE_HARMLESS, /* it gives the same every time, and keeps nothing */
	DEVICE_RANDOM,
	DEVICE_TERMINAL,
};

enum device_kind paths_device_kind(const char *path);

/* Whether a path stands for each process's own terminal; is among the pseudo-terminals. */
bool paths_is_controlling_terminal(const char *path);
bool paths_is_pseudo_terminal(const char *path);

/* The name in /dev of the device that makes those. */
#define TERMINAL_MAKER "ptmx"

/* Files of /proc and /sys that any program's libraries read; that they read to size it up. */
bool paths_is_startup_fact(const char *path);
bool paths_is_sizing_fact(const char *path);

/* Whether a name below /proc/self is one that libraries read as a matter of course. */
bool paths_is_routine_own_state(const char *name);

/* Whether libraries ask about the file system at a path only to learn its type. */
bool paths_is_probed_for_type(const char *path);

/* Where the dynamic loader looks up libraries by name. */
#define LOADER_CACHE "/etc/ld.so.cache"

/* On Linux: whether a file system with no block device is a local one, by its type from statfs().
 */
bool paths_is_local_file_system(uint32_t type);

#endif
