/*
 * What a command is known to do with piped input, kept as a hint under the rest of its key.
 * It decides only how long a look-up waits for the input, never what is replayed.
 */
#ifndef GTS_RUN_STDIN_USAGE_H
#define GTS_RUN_STDIN_USAGE_H

#include "key/key.h"
#include "store/sha.h"

enum stdin_usage_kind {
	STDIN_UNKNOWN,
	STDIN_SAW_END, /* its input was empty, so whether it reads is not known */
	STDIN_READS,
	STDIN_READS_PART, /* it leaves a part to others, so we must not read ahead */
};

struct stdin_usage {
	enum stdin_usage_kind kind;
	nanos took;    /* until the input ended */
	uint64_t size; /* no longer input has been stored, so none can hit */
};

/* The name of the hint for a key. */
struct gts_sum stdin_usage_id(const struct key *key);

/* The most that is known. */
struct stdin_usage stdin_usage_recall(struct cache *cache, const struct key *key);

/* Append a usage, widened to cover what was known, to the hints of a record. */
void stdin_usage_put(struct buf *hints, struct cache *cache, const struct key *key,
		     struct stdin_usage usage);

/* Put a usage into the cache at once, for callers that are waiting. */
void stdin_usage_note(struct cache *cache, const struct key *key, struct stdin_usage usage);

/* How long to wait for the end of the input before taking it to be endless. */
nanos stdin_usage_patience(struct stdin_usage usage);

#endif
