/*
 * Counters under stats/: a small file for each command, and one for the size of the cache.
 * They are changed in place, since a hit cannot afford to make a file. A torn one reads as zero.
 */
#ifndef GTS_STORE_STATS_H
#define GTS_STORE_STATS_H

#include "store/cache.h"

enum counter {
	COUNT_HITS,
	COUNT_REMOTE_HITS, /* those of the hits that came from the shared cache */
	COUNT_MISSES,
	COUNT_SAVED, /* nanoseconds */
	COUNT_BYTES, /* in the size file alone */
	COUNTERS,
};

struct stats {
	char command[256];
	uint64_t counts[COUNTERS];
};

/* Add to the counters of a command, known by the last component of its name. */
void stats_add(struct cache *cache, const char *command, const uint64_t counts[COUNTERS]);

/* Count a reason for not storing a run, less its paths and advice. It is kept as the misses of a
 * name that begins with this. */
#define STATS_REASON "/reason "
void stats_add_reason(struct cache *cache, const char *reason);

/* Read the counters of a command from the file of that name. False if it holds none. */
bool stats_read(struct cache *cache, const char *name, struct stats *stats);

/* Add to the estimate of the cache's size, and return it; UINT64_MAX if there is none. */
uint64_t stats_grow(struct cache *cache, uint64_t bytes);

/* Correct the estimate after a count that began when it was before. */
void stats_recount(struct cache *cache, uint64_t before, uint64_t counted);

#endif
