/* What the parts of a check share: sorting out the files, dividing them, and running the tool. */
#ifndef GTS_XARGS_CACHED_CHECK_H
#define GTS_XARGS_CACHED_CHECK_H

#include "passes.h"
#include "xargs.h"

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

struct checker {
	struct request *request;
	struct outcome *outcome;
	struct layout layout;
	struct key key;
	struct passes passes; /* open if its cache is set */
	bool recording;       /* they are open, and the key has not changed since */

	struct file_list file_list;
	struct batcher batcher;
	size_t due; /* how many files it was given */
	nanos spent;
};

/* Take the list, open the passes, count the files that have passed, and queue the others. */
void triage_files(struct checker *checker);

#endif
