/*
 * The keys of a build's steps, kept in the shared cache. A cold job fetches all their entries at
 * once, where each step by itself would wait for five answers in a row.
 */
#ifndef GTS_BUILD_CACHED_ROSTER_H
#define GTS_BUILD_CACHED_ROSTER_H

#include "run/remote.h"
#include "store/entry.h"

struct roster {
	struct cache *cache;
	struct remote *remote;
	struct buf command, pairs;
	struct gts_id id;
	struct entry known; /* as it was before the build */
};

/* Find the roster for a command that is about to run. If it is new here, pull it and its entries.
 */
void roster_open(struct roster *roster, struct cache *cache, struct remote *remote,
		 const char *root, char *const *argv);

/* Share the keys of the steps, unless they are few beside those known; and release the roster. */
void roster_close(struct roster *roster, struct span keys);

#endif
