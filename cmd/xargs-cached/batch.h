/* Dividing the files that need a tool into batches. */
#ifndef GTS_XARGS_CACHED_BATCH_H
#define GTS_XARGS_CACHED_BATCH_H

#include "deps/files.h"
#include "table.h"

/* The files of one state, by their positions in a list. */
struct queue {
	size_t *items;
	size_t len, cap, next;
};

/* Zero it, set the first three members, and add to the queues. */
struct batcher {
	const struct files *files;
	size_t max_args; /* or 0 */
	size_t procs;

	struct queue queues[CHECK_PASSED + 1]; /* the last is for an audit */
	size_t made;                           /* batches so far */
};

/* It borrows from its batcher. */
struct batch {
	enum check_state check_state;
	const size_t *members;
	size_t len;
};

/* Take the next batch for a command. False when there are no more. */
bool batcher_next(struct batcher *batcher, const struct strvec *argv, struct batch *batch);

/* The state of each member of a batch that failed. */
enum check_state batch_failure(const struct batch *batch);

/* Release a batcher. */
void batcher_free(struct batcher *batcher);

#endif
