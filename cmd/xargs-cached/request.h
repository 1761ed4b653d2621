/* What xargs-cached was asked to do, and how it went. */
#ifndef GTS_XARGS_REQUEST_H
#define GTS_XARGS_REQUEST_H

#include "run/run.h"

/* Exit statuses, as xargs(1) has them. */
enum {
	XARGS_TROUBLE = 1,
	XARGS_RUN_FAILED = 123,
	XARGS_RUN_GAVE_UP = 124, /* with status 255 */
	XARGS_RUN_KILLED = 125,
};

struct request {
	struct run_options run; /* its command still has the placeholders */
	const char *cache_dir, *restore;
	bool nul, fix, each, as_input, clear_cache, local, verbose;
	unsigned max_args, procs;

	struct cache cache;
	struct strvec paths;
	char *program;
	char *project;     /* the top of the git checkout, or else the working directory */
	char *tool_folder; /* what {cache} stands for, if it is used */
};

struct outcome {
	size_t hits, misses;
	struct ending ending;
	bool stopped; /* nothing more is to be started */
};

/* The two ways to work: pass batches to a checker or a fixer; run once for each file. */
void check_files(struct request *request, struct outcome *outcome);
void run_each(struct request *request, struct outcome *outcome);

#endif
