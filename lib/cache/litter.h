/*
 * The files of a cache that are neither entries nor blobs. As everywhere in clean-up, a file is
 * ours by its name and place, no link is followed, and what a live process has locked stays.
 */
#ifndef GTS_CACHE_LITTER_H
#define GTS_CACHE_LITTER_H

#include "cache/cache.h"

/* A note, or the private folder of a tool. */
struct litter_item {
	enum cache_folder folder;
	char name[KEY_DIGITS + 1];
	uint64_t size;
	nanos used;
};

/* Zeroed means empty. The caller frees items. */
struct litter {
	struct litter_item *items;
	size_t len, cap;
	uint64_t total;
};

/* Append what FOLDER_MEMO, FOLDER_HINTS or FOLDER_TOOLS holds. */
void litter_list(struct litter *litter, struct cache *cache, enum cache_folder folder);

/* Remove an item. False if it is in use or cannot be removed. */
bool litter_remove(struct cache *cache, const struct litter_item *item);

/* Remove the temporaries or the locks (FOLDER_TMP or FOLDER_LOCKS) whose holders are dead. */
void litter_sweep(struct cache *cache, enum cache_folder folder);

/* The size of the files below a directory. */
uint64_t litter_tree_size(const char *path);

/* The path of a tool's folder, which the caller frees. */
char *litter_tool_path(const struct cache *cache, const char *name);

#endif
