/* One command as it is to be run: all that stays the same from the first step to the last. */
#ifndef GTS_RUN_TASK_H
#define GTS_RUN_TASK_H

#include "key/layout.h"
#include "run/options.h"

struct task {
	const struct run_options *options;
	struct cache *cache;
	struct layout layout;
	char *program;         /* what PATH leads to */
	int fds[STREAM_COUNT]; /* where its output goes */
};

#endif
