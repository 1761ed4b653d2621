/*
 * Locks that die with their holder, and that nobody waits on for ever.
 *
 * The holder of a key's lock calls lock_beat() while it makes progress. A waiter goes on without
 * the lock when the beats stop (the holder is suspended, or blocked on a reader that may be
 * waiting for the waiter), or when the holder is its own ancestor. The cost is one more run.
 */
#ifndef GTS_STORE_LOCK_H
#define GTS_STORE_LOCK_H

#include "store/cache.h"
#include "store/sha.h"

/* How often a holder must beat. */
#define LOCK_BEAT (SECOND / 4)

struct lock {
	int fd; /* -1 when not held */
	struct cache *cache;
	struct gts_sum key;
	uint64_t beats;
	nanos next_beat;
	bool provisional; /* for the holder: its key stands in for one that is not yet known */
};

#define LOCK_NONE ((struct lock){ .fd = -1 })

enum lock_result {
	LOCK_HELD,
	LOCK_BUSY,     /* another process has it, and waiting is of no use */
	LOCK_RELEASED, /* its holder finished */
	LOCK_FAILED,   /* errno says why */
};

/* Take a key's lock if it is free: LOCK_HELD, LOCK_BUSY or LOCK_FAILED. */
enum lock_result lock_try(struct lock *lock, struct cache *cache, struct gts_sum key);

/*
 * Wait for a key's lock. It is LOCK_HELD only if it was free, or its holder died or gave up.
 * input is the pipe that the caller's command would read, or -1. A long wait is mentioned if
 * standard error is a terminal.
 */
enum lock_result lock_wait(struct lock *lock, struct cache *cache, struct gts_sum key, int input);

/*
 * Show progress, if the lock is held and a beat is due. A holder whose input has sent nothing yet
 * gives that pipe's inode: a waiter that does not share the pipe may be the one that feeds it.
 */
void lock_beat(struct lock *lock, uint64_t silent_input);

/* Let go, if the lock is held: because the work is done, or so that one waiter takes over. */
void lock_release(struct lock *lock);
void lock_abandon(struct lock *lock);

/* flock() with LOCK_SH or LOCK_EX, waiting no longer than patience. */
bool lock_file(int fd, int operation, nanos patience);

#endif
