/* Running a batch under trace-deps. */
#ifndef GTS_XARGS_CACHED_TRACING_H
#define GTS_XARGS_CACHED_TRACING_H

#include "job.h"
#include "key/layout.h"

/* Start a command as a job, with the tool's folder, which may be NULL, left out. *report is a file
 * to close, or -1 if there is no tracer. */
bool tracing_start(struct job *job, const struct layout *layout, const char *program,
		   const char *folder, char *const *argv, int *report);

/* Whether a program can be traced here. If not, why says so. */
bool tracing_is_possible(const struct layout *layout, const char *program, struct buf *why);

#endif
