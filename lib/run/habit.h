/*
 * What a command is known to do with piped input, kept as a hint under the rest of its key.
 * It decides only how long a look-up waits for the input, never what is replayed.
 */
#ifndef GTS_RUN_HABIT_H
#define GTS_RUN_HABIT_H

#include "cache/sha.h"
#include "key/key.h"

enum habit_kind {
	HABIT_UNKNOWN,
	HABIT_SAW_END, /* its input was empty, so whether it reads is not known */
	HABIT_READS,
	HABIT_NIBBLES, /* it leaves a part to others, so we must not read ahead */
};

struct habit {
	enum habit_kind kind;
	nanos took;    /* until the input ended */
	uint64_t size; /* no longer input has been stored, so none can hit */
};

/* The name of the hint for a key. */
struct sha1 habit_id(const struct key *key);

/* The most that is known. */
struct habit habit_recall(struct cache *cache, const struct key *key);

/* Append a habit, widened to cover what was known, to the hints of a record. */
void habit_put(struct buf *hints, struct cache *cache, const struct key *key, struct habit habit);

/* Put a habit into the cache at once, for callers that are waiting. */
void habit_note(struct cache *cache, const struct key *key, struct habit habit);

/* How long to wait for the end of the input before taking it to be endless. */
nanos habit_patience(struct habit habit);

#endif
