/* What the two halves of a check share: sorting out the files, and running the tool on the rest. */
#ifndef GTS_XARGS_CACHED_CHECKER_H
#define GTS_XARGS_CACHED_CHECKER_H

#include "batch.h"
#include "passes.h"
#include "request.h"
#include "state.h"

struct checker {
	struct request *request;
	struct outcome *outcome;
	struct layout layout;
	struct key key;
	struct state state; /* open if its cache is set */
	struct passes
		passes; /* likewise; then the tool is traced, and these decide what has passed */
	bool recording;

	struct file_list file_list;
	struct batcher batcher;
	size_t due; /* how many files it was given */
	nanos spent;
};

/* Open the state and the passes, count the files that have passed, and queue the others. */
void checker_sort_out(struct checker *checker);

#endif
