/* The lock under which one caller of a key runs the command, while the rest wait to replay it. */
#ifndef GTS_RUN_RUN_LOCK_H
#define GTS_RUN_RUN_LOCK_H

#include "key/key.h"
#include "stdin/stdin.h"
#include "store/lock.h"

/* The name of the lock, as far as the input is known. */
struct gts_sum run_lock_name(const struct key *key, const struct input *input);

/* Take the lock, waiting for it if patient and if that is of any use. True if it was taken by
 * another. */
bool run_lock_take(struct lock *lock, struct cache *cache, const struct key *key,
		   const struct input *input, bool patient);

/* While the command runs, call this at least every LOCK_BEAT. */
void run_lock_tend(struct lock *lock, const struct key *key, const struct input *input,
		   const struct stdin_pipe *stdin_pipe);

#endif
