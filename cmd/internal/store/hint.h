/* Hints: the notes under hints/ that list a few alternatives, the newest first. */
#ifndef GTS_STORE_HINT_H
#define GTS_STORE_HINT_H

#include "base/wire.h"
#include "store/cache.h"
#include "store/sha.h"

enum { HINT_ALTERNATIVES = 8 };

/* Put an alternative first in a list of them, which is wire byte strings. True if it changed. */
bool hint_merge(struct buf *list, struct span alternative);

/* The same for a hint in the cache. */
void hint_add(struct cache *cache, struct gts_sum id, struct span alternative);

/* Take the next of the hints that a record carries. False at their end. */
bool hint_next(struct wire *hints, struct gts_sum *id, struct span *alternative);

/* Add each hint that a record carries. */
void hint_add_all(struct cache *cache, struct span hints);

#endif
