/* Dividing the files that need the tool into batches. */
#include "check.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The first batches are small, and each round is eight times the last, so that progress shows. */
enum { FIRST_BATCH = 32, MOST_ROUNDS = 5 };

static size_t bytes_of(char *const *words)
{
	size_t bytes = 0;

	for (; words && *words; words++)
		bytes += strlen(*words) + 1 + sizeof *words;
	return bytes;
}

/* As xargs does, stay well within the system's limit: tools pass their arguments on. */
static size_t room_for_paths(const struct strvec *argv)
{
	long limit = sysconf(_SC_ARG_MAX);
	size_t used = bytes_of(environ) + bytes_of(argv->items) + 8 * KIB;

	return limit > (long)used ? SMALLER((size_t)limit - used, 192 * KIB) : 0;
}

static size_t square_root(size_t count)
{
	size_t root = 1;

	while (root * root < count)
		root++;
	return root;
}

static size_t wanted_size(const struct batcher *batcher, enum check_state check_state)
{
	const struct queue *queue = &batcher->queues[check_state];

	if (check_state == CHECK_ALONE)
		return 1;
	if (check_state == CHECK_SUSPECT)
		return square_root(queue->len);
	if (batcher->max_args)
		return (queue->len + batcher->procs - 1) / batcher->procs;

	const size_t round = SMALLER(batcher->made / batcher->procs, MOST_ROUNDS);
	const size_t usual = (size_t)FIRST_BATCH << 3 * round;
	const size_t idle = batcher->procs - batcher->made % batcher->procs;
	const size_t share = (queue->len - queue->next + idle - 1) / idle;

	/* Near the end, the workers share what is left, which spares a round of tiny batches. */
	return share <= 4 * usual ? share : usual;
}

bool batcher_next(struct batcher *batcher, const struct strvec *argv, struct batch *batch)
{
	enum check_state check_state = CHECK_UNKNOWN;

	while (batcher->queues[check_state].next == batcher->queues[check_state].len)
		if (check_state++ == CHECK_PASSED)
			return false;
	struct queue *queue = &batcher->queues[check_state];
	size_t wanted = wanted_size(batcher, check_state), room = room_for_paths(argv), bytes = 0;

	if (batcher->max_args)
		wanted = SMALLER(wanted, batcher->max_args);
	*batch =
		(struct batch){ .check_state = check_state, .members = queue->items + queue->next };
	for (; batch->len < wanted && queue->next < queue->len; batch->len++, queue->next++) {
		bytes += strlen(batcher->files->items[queue->items[queue->next]].path) + 1 +
			 sizeof(char *);
		if (batch->len && bytes > room)
			break;
	}
	batcher->made++;
	return true;
}

enum check_state batch_failure(const struct batch *batch)
{
	if (batch->len == 1 || batch->check_state == CHECK_SUSPECT)
		return CHECK_ALONE;
	return CHECK_SUSPECT;
}

void batcher_free(struct batcher *batcher)
{
	for (size_t i = 0; i < COUNT(batcher->queues); i++)
		free(batcher->queues[i].items);
}
