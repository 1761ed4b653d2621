/* Which program each traced thread is running. */
#ifndef GTS_TRACE_PROCESSES_H
#define GTS_TRACE_PROCESSES_H

#include "trace/judge/model.h"

/* An executable with its arguments. Forks share it. */
struct program {
	struct behaviour behaviour;
	struct strvec argv;
	char *name;
	char *script_dir; /* where Python first looks for modules */
	struct xxh identity;
	size_t number;
	bool has_library; /* trace.so is loaded into it */

	/* Of its latest calls. */
	const struct node *last_examined;
	bool importing; /* the directory that it opened is one that Python has just examined */
	unsigned stack_queries;
	mode_t last_mode; /* of the file that it read */
	bool draws_key;   /* Python's multiprocessing is about to make one that never shows */
};

struct thread {
	pid_t id;
	struct program *program; /* NULL from an exec until its next call */
};

/* Zeroed means empty. */
struct processes {
	struct {
		struct program **items;
		size_t len, cap;
	} programs;
	struct {
		struct thread *items;
		size_t len, cap;
	} threads;
	struct index program_index, thread_index;
	pid_t last_exec;
};

/* The program of a thread that is waiting at a stop. What a new one needs goes into the model. */
struct program *processes_program(struct processes *processes, struct model *model, pid_t thread);

/* Forget what a thread is running, since it is about to exec. */
void processes_exec(struct processes *processes, pid_t thread);

/* Release everything. */
void processes_free(struct processes *processes);

#endif
