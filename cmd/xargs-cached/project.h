/* The project that the working directory belongs to, and a tool's private folder for it. */
#ifndef GTS_XARGS_CACHED_PROJECT_H
#define GTS_XARGS_CACHED_PROJECT_H

#include "store/cache.h"

struct tool_folder {
	char *path;    /* absolute */
	int hold;      /* keeps eviction away; -1 for a folder that is only temporary */
	uint64_t size; /* when it was opened */
};

/* The nearest directory upward that has a .git, or else the working directory; or NULL. */
char *project_find(void);

/* Make the folder for a tool in the cache. With no cache, or no room in it, make one for now. */
bool tool_folder_open(struct tool_folder *folder, struct cache *cache, const char *project,
		      const char *tool);

/* Count what the tool has added, or remove a temporary folder. Safe if path is NULL. */
void tool_folder_close(struct tool_folder *folder, struct cache *cache);

#endif
