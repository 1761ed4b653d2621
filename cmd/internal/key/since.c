#include "key/since.h"

#include <string.h>

void since_learn_clock(struct since *since, const struct file *written)
{
	/*
	 * The server's stamps advance in ticks, so two that are this close may be in either order.
	 */
	const nanos tick = 10 * MILLISECOND;

	if (!written->served)
		return;
	since->server = written->stamp.device;
	since->server_time = written->stamp.changed - (clock_now() - since->time) - tick;
}

static const struct file *seen_before(const struct since *since, const struct file *file)
{
	for (size_t i = 0; i < since->seen->len; i++) {
		const struct file *seen = &since->seen->items[i];

		if (seen->stamp.inode == file->stamp.inode && strcmp(seen->path, file->path) == 0)
			return seen;
	}
	return NULL;
}

enum since_answer since_judge(const struct since *since, const struct file *file)
{
	if (!file->served)
		return stamp_is_after(&file->stamp, since->time) ? SINCE_CHANGED : SINCE_UNCHANGED;

	const struct file *seen = seen_before(since, file);

	if (seen)
		return stamp_equal(&seen->stamp, &file->stamp) && xxh_equal(seen->hash, file->hash)
			       ? SINCE_UNCHANGED
			       : SINCE_CHANGED;
	if (file->stamp.device != since->server)
		return SINCE_UNKNOWN;
	return stamp_is_after(&file->stamp, since->server_time) ? SINCE_CHANGED : SINCE_UNCHANGED;
}
