/* A tool's private folder for a project. */
#ifndef GTS_XARGS_CACHED_PROJECT_H
#define GTS_XARGS_CACHED_PROJECT_H

#include "store/cache.h"

struct tool_folder {
	char *path;    /* absolute */
	int hold;      /* keeps eviction away; -1 for a folder that is only temporary */
	uint64_t size; /* when it was opened */
};

/* Make the folder for a tool in the cache. With no cache, or no room in it, make one for now. */
bool tool_folder_open(struct tool_folder *folder, struct cache *cache, const char *project,
		      const char *tool);

/* Count what the tool has added, or remove a temporary folder. Safe if path is NULL. */
void tool_folder_close(struct tool_folder *folder, struct cache *cache);

#endif
