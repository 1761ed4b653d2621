/*
 * What programs are seen to take that is no file: the time, random bytes and variables.
 *
 * observe.c gathers that while the command runs, and turns the first two into doubts. A row in
 * known/ may vouch for a program, or for the start-up of a runtime. A program in which we could not
 * have seen these things is taken to have done them all. environment.c settles the variables.
 */
#ifndef GTS_TRACE_OBSERVE_H
#define GTS_TRACE_OBSERVE_H

#include "known/shell.h"
#include "trace/judge/model.h"

/* Of one program, over all its processes. */
struct observed {
	const struct program *program;
	struct observed *next;
	bool is_vouched;  /* at each of its starts */
	bool is_opaque;   /* it has a runtime that goes round the C library */
	bool has_environ; /* it can read variables without asking for them */
	bool uses_times;  /* it is the project's own, and examines the files that it has open */
	const struct start_up *start_up; /* or NULL */
	bool has_fixed_seed;
	struct start_up seen; /* the counts of the calls that a start-up may explain */
};

struct observations {
	struct observed *programs;
	struct strvec variables;   /* those that were asked for, and count */
	struct strvec static_runs; /* programs that were run, and have no loader */
	struct buf draw;           /* the first draw that was seen and not vouched for, in words */
};

/* observe.c */

/* Give a model its observations; release them, before model_free(). */
void observations_init(struct model *model);
void observations_free(struct model *model);

/* These receive the events of their names, and hand them on to reads.c. */
void observe_ran(const struct actor *actor, struct node *node);
void observe_started(const struct actor *actor);
void observe_opened(const struct actor *actor, struct node *node, uint64_t flags);

void on_read_clock(const struct actor *actor, enum clock_reading reading);
void on_drew(const struct actor *actor, uint64_t len, uint64_t flags);
void on_asked_variable(const struct actor *actor, const char *name);

/* Note that a device of random bytes is opened. */
void observe_random_device(const struct actor *actor, const char *path);

/* Whether a row says that neither the clock nor a draw shows in what a program makes. */
bool observed_is_vouched(const struct observed *observed);

/* Whether a program may have read the clock or a variable without our seeing it. */
bool observed_is_blind(const struct observed *observed);

/* After the command: note the doubts that depend on the whole run. */
void observations_conclude(struct model *model);

/* environment.c: add the facts of the machine and the variables that the result rests on. */
void environment_report(struct model *model);

#endif
