#include "run/turn.h"

#include "run/habit.h"
#include "run/lookup.h"
#include "run/replay.h"

/* The key can change under a waiter: when its input is found to be read, or a file is edited. */
enum { MOST_TURNS = 3 };

struct sha1 turn_key(const struct run *run)
{
	struct input_id input = lookup_input(run);

	return lookup_leads_id(run, &input);
}

void turn_wait(struct run *run)
{
	for (int turn = 0; turn < MOST_TURNS; turn++) {
		struct sha1 key = turn_key(run);
		bool busy = lock_try(&run->lock, run->cache, key) == LOCK_BUSY;

		if (run->options->force)
			return;
		if (busy)
			lock_wait(&run->lock, run->cache, key,
				  run->input.kind == INPUT_STREAM ? run->input.fd : -1);
		if ((busy && !run_rekey(run)) || (lookup(run, false) && replay(run)) ||
		    sha1_equal(key, turn_key(run)))
			return;
		lock_release(&run->lock);
	}
}

/*
 * While it is not known whether the command reads its pipe, callers with any input wait on one
 * lock. Once it does read, only those with the same input should, and that is known at its end.
 */
static void narrow_lock(struct run *run)
{
	struct lock narrower = LOCK_NONE;

	if (run->input.whole)
		lock_try(&narrower, run->cache, turn_key(run));
	if (run->input.whole && run->input.size)
		habit_note(run->cache, &run->key,
			   (struct habit){ HABIT_READS, .size = run->input.size });
	lock_release(&run->lock);
	run->lock = narrower;
	run->lock_is_narrow = true;
}

void turn_tend(struct run *run, const struct feed *feed)
{
	if (run->lock.fd >= 0 && !run->lock_is_narrow && feed->moved &&
	    (run->input.whole || clock_steady() - feed->moved > LOCK_BEAT))
		narrow_lock(run);
	lock_beat(&run->lock, feed->state == FEED_SILENT ? run->input.stamp.inode : 0);
}
