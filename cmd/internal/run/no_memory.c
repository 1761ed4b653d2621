#include "run/execute.h"

#include "base/diag.h"
#include "base/mem.h"
#include "base/program.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

/* As for any failure of our own. */
enum { STATUS_NO_MEMORY = 125 };

/* Memory that is put by, so that the last words can be written. */
#define RESERVE (32 * KIB)

enum remedy {
	REMEDY_FAIL,
	REMEDY_RUN,
	REMEDY_END,
};

static struct {
	enum remedy remedy;
	pid_t owner; /* a process that it forks must not apply the remedy too */
	char *reserve;
	const struct task *task;
	const struct input *input;
	struct ending ending;
	struct output *output;
} state;

static int become_command(void)
{
	diag_warn("out of memory; running uncached");
	execute_in_place(state.task, state.input);
	diag_errno(state.task->program);
	return program_failure_status(errno);
}

static int end_as_command(void)
{
	if (state.output && !state.ending.status && !output_commit(state.output)) {
		diag_errno(state.output->path);
		state.ending.status = STATUS_NO_MEMORY;
	}
	if (state.output) {
		output_close(state.output);
		diag_warn("out of memory; not stored");
	} else {
		diag_warn("out of memory");
	}
	return child_conclude(state.ending);
}

static void on_no_memory(void)
{
	static pthread_mutex_t first = PTHREAD_MUTEX_INITIALIZER;
	static _Thread_local bool again;
	const enum remedy remedy = getpid() == state.owner ? state.remedy : REMEDY_FAIL;

	/* Not even the reserve was enough. */
	if (again)
		_exit(remedy == REMEDY_END ? child_conclude(state.ending) : STATUS_NO_MEMORY);
	again = true;
	pthread_mutex_lock(&first); /* any other thread waits here for the end */
	free(state.reserve);
	if (remedy == REMEDY_RUN)
		_exit(become_command());
	if (remedy == REMEDY_END)
		_exit(end_as_command());
	diag("out of memory");
	_exit(STATUS_NO_MEMORY);
}

static void choose(enum remedy remedy)
{
	state.remedy = remedy;
	state.owner = getpid();
	if (!state.reserve)
		state.reserve = mem_try_resize(NULL, RESERVE);
	mem_on_failure(on_no_memory);
}

void no_memory_runs(const struct task *task, const struct input *input)
{
	state.task = task;
	state.input = input;
	choose(REMEDY_RUN);
}

void no_memory_fails(void)
{
	state.remedy = REMEDY_FAIL;
}

void no_memory_ends(struct ending ending, struct output *output)
{
	state.ending = ending;
	state.output = output;
	choose(REMEDY_END);
}
