/* trace.h, on a system that has no tracer. Since none can be opened, the rest is never called. */
#include "trace/judge/trace.h"

struct tracer *tracer_open(const struct trace_options *options, struct buf *why)
{
	(void)options;
	buf_set(why, "cannot trace: that needs Linux on x86-64 or AArch64");
	return NULL;
}

void tracer_close(struct tracer **tracer)
{
	*tracer = NULL;
}

void tracer_treat_as_file(struct tracer *tracer, int pipe)
{
	(void)tracer, (void)pipe;
}

pid_t tracer_start(struct tracer *tracer, const struct child *child)
{
	(void)tracer;
	return child_start(child);
}

int tracer_fd(const struct tracer *tracer)
{
	(void)tracer;
	return -1;
}

void tracer_serve(struct tracer *tracer, short events)
{
	(void)tracer, (void)events;
}

void tracer_finish(struct tracer *tracer, struct ending ending)
{
	(void)tracer, (void)ending;
}

bool tracer_wants_rerun(const struct tracer *tracer)
{
	(void)tracer;
	return false;
}

bool tracer_was_in_the_way(const struct tracer *tracer, struct buf *why)
{
	(void)tracer, (void)why;
	return false;
}

struct report tracer_take_report(struct tracer *tracer)
{
	(void)tracer;
	return (struct report){ .untraced = true };
}

bool tracer_outputs_held_still(struct tracer *tracer, struct buf *why)
{
	(void)tracer, (void)why;
	return true;
}

struct ending tracer_attend(struct tracer *tracer, pid_t command)
{
	(void)tracer;
	return child_wait(command);
}
