/* Hints that list the latest entries of a program and of a command line, so that --why need not
 * read them all. */
#ifndef GTS_STORE_RECENT_H
#define GTS_STORE_RECENT_H

#include "store/hint.h"

/* Note an entry that was stored under these pairs. */
void recent_add(struct cache *cache, struct span pairs, struct gts_sum key);

/* Append, as wire bytes, the keys that were noted for pairs like these. */
void recent_list(struct cache *cache, struct span pairs, struct buf *keys);

#endif
