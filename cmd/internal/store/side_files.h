/*
 * The files of a cache that are neither entries nor blobs. As everywhere in clean-up, a file is
 * ours by its name and place, no link is followed, and what a live process has locked stays.
 */
#ifndef GTS_STORE_SIDE_FILES_H
#define GTS_STORE_SIDE_FILES_H

#include "store/cache.h"

/* A note, or the private folder of a tool. */
struct side_file {
	enum cache_folder folder;
	char name[KEY_DIGITS + 1];
	uint64_t size;
	nanos used;
};

/* Zeroed means empty. The caller frees items. */
struct side_files {
	struct side_file *items;
	size_t len, cap;
	uint64_t total;
};

/* Append what FOLDER_MEMO, FOLDER_HINTS or FOLDER_TOOLS holds. */
void side_files_list(struct side_files *side_files, struct cache *cache, enum cache_folder folder);

/* Remove an item. False if it is in use or cannot be removed. */
bool side_files_remove(struct cache *cache, const struct side_file *item);

/* Remove the temporaries or the locks (FOLDER_TMP or FOLDER_LOCKS) whose holders are dead. */
void side_files_remove_stale(struct cache *cache, enum cache_folder folder);

/* The size of the files below a directory. */
uint64_t side_files_tree_size(const char *path);

/* The path of a tool's folder, which the caller frees. */
char *side_files_tool_path(const struct cache *cache, const char *name);

#endif
