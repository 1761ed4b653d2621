/*
 * Removing things from a cache, safely beside running writers.
 *
 *	if (trim_begin(&trim, cache)) {
 *		trim_drop(&trim, item);  or  trim_to_size(&trim, size);  or  trim_all(&trim);
 *		trim_blobs(&trim, strays_too);
 *	}
 *	trim_end(&trim);
 *
 * Entries go before their blobs, so a trim that is killed leaves nothing that looks damaged.
 */
#ifndef GTS_STORE_TRIM_H
#define GTS_STORE_TRIM_H

#include "store/cache.h"
#include "store/catalog.h"

struct trim {
	/* Set these after trim_begin(), if wanted. */
	bool dry_run;
	uint64_t newest_may_fill; /* what was used last is not evicted if it alone fits in this */
	void (*announce)(struct trim *trim, const char *name,
			 uint64_t size); /* the name is relative to the cache */

	struct catalog catalog;
	int hold;       /* unless it is -1, no writer is between its blobs and its entry */
	uint64_t extra; /* what trim_to_size() left of tools' folders and notes */
	struct buf why; /* the first failure to remove something, if any */
};

/* Keep writers of blobs waiting, and list the cache. trim_end() must follow. */
bool trim_begin(struct trim *trim, struct cache *cache);

/* Release everything. */
void trim_end(struct trim *trim);

/* Remove an entry. */
void trim_drop(struct trim *trim, struct catalog_entry *item);

/* Remove the entries and tools' folders that were used longest ago, until the rest fit. */
void trim_to_size(struct trim *trim, uint64_t size);

/* Remove every entry, note and tool's folder. */
void trim_all(struct trim *trim);

/* Remove the blobs that only dropped entries named; with strays_too, all that none names. */
void trim_blobs(struct trim *trim, bool strays_too);

/* Empty a cache. On failure, why names what is left. */
bool trim_clear(struct cache *cache, struct buf *why);

/* Remove one entry, with the blobs that it alone names. */
void trim_entry(struct cache *cache, const struct entry *entry);

/* After writing: count what was written, and evict if the cache has outgrown its cap. */
void trim_keep_cap(struct cache *cache);

/*
 * The files of a cache that are neither entries nor blobs. As everywhere in clean-up, a file is
 * ours by its name and place, no link is followed, and what a live process has locked stays.
 */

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
