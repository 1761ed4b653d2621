/*
 * The keys of a build's steps, kept in the shared cache. A cold job fetches all their entries at
 * once, where each step by itself would wait for five answers in a row.
 */
#ifndef GTS_BUILD_CACHED_PREFETCH_H
#define GTS_BUILD_CACHED_PREFETCH_H

#include "run/remote.h"
#include "store/entry.h"

struct prefetch {
	struct cache *cache;
	struct remote *remote;
	struct buf command, pairs;
	struct gts_id id;
	struct entry known; /* as it was before the build */
};

/* Find the list of keys for a command that is about to run. If it is new here, pull it and its
 * entries.
 */
void prefetch_open(struct prefetch *prefetch, struct cache *cache, struct remote *remote,
		   const char *root, char *const *argv);

/* Share the keys of the steps, unless they are few beside those known; and release the list. */
void prefetch_close(struct prefetch *prefetch, struct span keys);

#endif
