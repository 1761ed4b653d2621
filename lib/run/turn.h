/* Taking turns with other callers of the same key, so that one runs and the rest replay. */
#ifndef GTS_RUN_TURN_H
#define GTS_RUN_TURN_H

#include "run/feed.h"
#include "run/run.h"

/* The name of the lock for the run, as far as its input is known. */
struct sha1 turn_key(const struct run *run);

/* Take the lock, unless waiting for it is of no use. If its holder stored our result, replay it. */
void turn_wait(struct run *run);

/* While the command runs, call this at least every LOCK_BEAT. */
void turn_tend(struct run *run, const struct feed *feed);

#endif
