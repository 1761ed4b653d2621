/* What xargs-cached was asked to do. */
#ifndef GTS_XARGS_CACHED_REQUEST_H
#define GTS_XARGS_CACHED_REQUEST_H

#include "outcome.h"
#include "run/options.h"

struct request {
	struct run_options run; /* its command still has the placeholders */
	const char *cache_dir, *restore;
	bool nul, fix, each, as_input, clear_cache, local, verbose, why, no_trace, only_silent;
	bool never_empty; /* only taken so that a call of xargs can be kept as it is */
	unsigned max_args, procs;

	struct cache cache;
	struct strvec paths;
	char *program;
	char *project;     /* the top of the git checkout, or else the working directory */
	char *tool_folder; /* what {cache} stands for, if it is used */
};

/* The two ways to work: pass batches to a checker or a fixer; run once for each file. */
void check_files(struct request *request, struct outcome *outcome);
void run_each(struct request *request, struct outcome *outcome);

#endif
