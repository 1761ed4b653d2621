/* How the work has gone so far, and the exit status that follows from it. */
#ifndef GTS_XARGS_CACHED_OUTCOME_H
#define GTS_XARGS_CACHED_OUTCOME_H

#include "base/child.h"
#include "deps/files.h"

/* Exit statuses, as xargs(1) has them. */
enum {
	XARGS_TROUBLE = 1,
	XARGS_RUN_FAILED = 123,
	XARGS_RUN_GAVE_UP = 124, /* with status 255 */
	XARGS_RUN_KILLED = 125,
	XARGS_DISPROVED = 125, /* as run-cached has it */
};

/* Zeroed means that all is well. */
struct outcome {
	size_t hits, misses;
	struct strvec missing; /* for -v: dependencies that name nothing */
	struct ending ending;
	bool disproved; /* an audit has found a difference */
	bool stopped;   /* nothing more is to be started */
};

/* Whether more work may be started. */
bool outcome_goes_on(const struct outcome *outcome);

/* Report a failure of ours with its errno, and start nothing more. */
void outcome_fail(struct outcome *outcome, const char *object);

/* Report a listed file that cannot be had, as the tool would have; the rest go on. */
void outcome_lack(struct outcome *outcome, const struct file *file);

/* Start nothing more, and end like this unless work had stopped already. */
void outcome_stop(struct outcome *outcome, struct ending ending);

/* Count how a run ended. */
void outcome_count(struct outcome *outcome, struct ending ending);

#endif
