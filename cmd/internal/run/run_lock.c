#include "run/run_lock.h"

#include "key/key.h"
#include "stdin/stdin.h"

struct gts_sum run_lock_name(const struct key *key, const struct input *input)
{
	struct input_id id = input_id_so_far(input);

	return entry_key_stem(buf_span(&key->pairs), &id);
}

bool run_lock_take(struct lock *lock, struct cache *cache, const struct key *key,
		   const struct input *input, bool patient)
{
	struct gts_sum name = run_lock_name(key, input);
	bool busy = lock_try(lock, cache, name) == LOCK_BUSY;

	if (busy && patient)
		lock_wait(lock, cache, name, input->kind == INPUT_STREAM ? input->fd : -1);
	lock->provisional = !input->whole;
	return busy;
}

/*
 * While it is not known whether the command reads its pipe, callers with any input wait on one
 * lock. Once it does read, only those with the same input should, and that is known at its end.
 */
static void narrow(struct lock *lock, const struct key *key, const struct input *input)
{
	struct lock narrower = LOCK_NONE;

	if (input->whole)
		lock_try(&narrower, lock->cache, run_lock_name(key, input));
	if (input->whole && input->size)
		stdin_usage_note(lock->cache, key,
				 (struct stdin_usage){ .kind = STDIN_READS, .size = input->size });
	lock_release(lock);
	*lock = narrower;
}

void run_lock_tend(struct lock *lock, const struct key *key, const struct input *input,
		   const struct stdin_pipe *stdin_pipe)
{
	if (lock->fd >= 0 && lock->provisional && stdin_pipe->moved &&
	    (input->whole || clock_steady() - stdin_pipe->moved > LOCK_BEAT))
		narrow(lock, key, input);
	lock_beat(lock, stdin_pipe->state == STDIN_PIPE_SILENT ? input->stamp.inode : 0);
}
