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
	uint8_t *groups; /* for each file, if they are kept apart; no batch has two groups */
};

/* It borrows from its batcher. */
struct batch {
	enum check_state check_state;
	const size_t *members;
	size_t len;
	bool is_apart; /* none of its files names another, and it is not the only batch */
};

/*
 * From now on, keep the queued files that name each other out of one batch, and make two batches at
 * the least. A tool that follows such a name then has to look outside its batch, where that shows.
 */
void batcher_keep_apart(struct batcher *batcher, const char *const *names);

/* Stop doing so. */
void batcher_mix(struct batcher *batcher);

/* Append those of the members that one of the readers names. All are paths. */
void batch_find_named(const struct strvec *members, const struct strvec *readers,
		      struct strvec *named);

/* Take the next batch for a command. False when there are no more. */
bool batcher_next(struct batcher *batcher, const struct strvec *argv, struct batch *batch);

/* The state of each member of a batch that failed. */
enum check_state batch_failure(const struct batch *batch);

/* Release a batcher. */
void batcher_free(struct batcher *batcher);

/* What the batches of this run have shown of a tool that is not known. */
struct evidence {
	struct index listed; /* the files, by device and inode */
	size_t kept_within;  /* how many batches touched no listed file but their own */
	bool crosses;        /* one did */
};

struct checker {
	struct request *request;
	struct outcome *outcome;
	struct layout layout;
	struct key key;
	struct passes passes; /* open if its cache is set */
	bool recording;       /* they are open, and the key has not changed since */

	struct file_list file_list;
	struct batcher batcher;
	struct evidence evidence;
	struct judgement *waiting; /* a batch that has passed, until the evidence is in; or NULL */
	size_t due;                /* how many files it was given */
	nanos spent;
};

/* Take the list, open the passes, count the files that have passed, and queue the others. */
void triage_files(struct checker *checker);

#endif
