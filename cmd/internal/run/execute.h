/* Running the command, with its output passed on live, and recording what it did. */
#ifndef GTS_RUN_EXECUTE_H
#define GTS_RUN_EXECUTE_H

#include "base/child.h"
#include "run/capture.h"
#include "run/collect.h"
#include "run/options.h"
#include "stdin/stdin.h"
#include "store/lock.h"
#include "trace/judge/trace.h"

struct execution {
	const struct task *task;
	const struct key *key; /* or NULL if the result is not to be stored */
	struct input *input;
	struct spool *spool; /* what was read of it ahead of the command */
	struct lock *lock;   /* kept alive meanwhile, if it is held */
	bool unattended;     /* it runs in the background, where nobody types */
};

/* All that was seen of one execution. */
struct recording {
	nanos time; /* of day; no local file is stamped later unless it changed during the run */
	nanos duration;
	struct ending ending;
	int output_error;  /* from writing standard output, or 0 */
	bool cut;          /* a stream was closed under the command */
	bool left_running; /* a process that outlived it holds a stream */
	struct input_record input;
	struct capture capture;
	struct collection collection; /* so far, only how the outputs stood before */
	struct trace_options trace_options;
	struct tracer *tracer; /* or NULL if there was none */
	struct buf untraced;   /* why not, if one was wanted */
};

/* False, with errno, if the command could not be started. recording_free() must follow. */
bool execute(const struct execution *execution, struct recording *recording);
void recording_free(struct recording *recording);

/* Become the command, when there is nothing to record or relay. Returns only on failure. */
void execute_in_place(const struct task *task, const struct input *input);

#endif
