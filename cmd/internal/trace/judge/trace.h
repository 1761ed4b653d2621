/*
 * Running a command under the tracer, in this process. The caller's own loop drives it:
 *
 *	tracer = tracer_open(&options, &why);
 *	signals_watch(false);
 *	pid = tracer_start(tracer, &child);
 *	while (!child_poll(pid, &ending))
 *		poll tracer_fd() among other things, and call tracer_serve();
 *	tracer_finish(tracer, ending);
 *	report = tracer_take_report(tracer);
 *	tracer_close(&tracer);
 *
 * Between start and finish a timer interrupts any blocking call every few milliseconds.
 */
#ifndef GTS_TRACE_TRACE_H
#define GTS_TRACE_TRACE_H

#include "base/child.h"
#include "trace/judge/report.h"

struct model;
struct tracer;

struct trace_options {
	const char *root; /* the top of the project, or NULL for the working directory */
	const struct strvec *excludes;
	bool for_cache;       /* the report is for an entry, and not for people */
	bool watches_input;   /* reading standard input makes it incomplete */
	bool can_start_again; /* the caller will heed tracer_wants_rerun() */
};

/* Prepare to trace. NULL, with the reason, if that cannot be done. The options must outlive it. */
struct tracer *tracer_open(const struct trace_options *options, struct buf *why);

/* Release *tracer, which may be NULL, and clear it. */
void tracer_close(struct tracer **tracer);

/* Before the start: let this pipe act as a log file does. Writes block, and fsync() succeeds. */
void tracer_treat_as_file(struct tracer *tracer, int pipe);

/*
 * Start the command, and return its id; or -1, with errno. Where it cannot be traced it runs all
 * the same, and the report says so.
 */
pid_t tracer_start(struct tracer *tracer, const struct child *child);

/* What to poll for POLLIN, or -1; and what to do after any poll, given the events that it saw. */
int tracer_fd(const struct tracer *tracer);
void tracer_serve(struct tracer *tracer, short events);

/* Call this once the command has been collected. It calls signals_unwatch(). */
void tracer_finish(struct tracer *tracer, struct ending ending);

/* For a caller with nothing else to wait for: serve until the command ends, and then finish. */
struct ending tracer_attend(struct tracer *tracer, pid_t command);

/* Whether the command was killed and undone, and must now be started with no tracer. */
bool tracer_wants_rerun(const struct tracer *tracer);

/* Whether it would be better to run this command with no tracer. If so, why says why. */
bool tracer_was_in_the_way(const struct tracer *tracer, struct buf *why);

/* Compare what was seen with the disk. The model and its report belong to the tracer. */
struct model *tracer_conclude(struct tracer *tracer);

/* The same, for a caller that wants only the report, which it must free. */
struct report tracer_take_report(struct tracer *tracer);

/* After that, and after a look at the outputs: whether they were still the run's own work then. */
bool tracer_outputs_held_still(struct tracer *tracer, struct buf *why);

#endif
