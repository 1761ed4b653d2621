/* The tracer's side of the preloaded library; see preload/protocol.h. Without it we are only
 * slower. */
#ifndef GTS_TRACE_FAST_PATH_H
#define GTS_TRACE_FAST_PATH_H

#include "trace/judge/locate.h"

struct log;

struct fast_path {
	int library, file; /* the library and the log, or -1 */
	struct log *log;
	size_t next; /* the first record that has not been met */
	struct {
		size_t *items; /* those that were met while they were being written */
		size_t len, cap;
	} unfinished;
};

/* Find the library and make a log, if that can be done. fast_path_close() must follow. */
void fast_path_open(struct fast_path *fast);
void fast_path_close(struct fast_path *fast);

/* Stop reading the log. The programs that are still running go back to plain calls. */
void fast_path_abandon(struct fast_path *fast);

/* The LD_PRELOAD that loads the library into a program, if that can be. The caller frees it. */
char *fast_path_offer(const struct fast_path *fast, const char *program);

/* Judge the calls that have been logged since the last time. */
void fast_path_drain(struct fast_path *fast, struct observer observer,
		     const struct processes *processes);

/* Whether a stop is a question from the library; and the answer to one. */
bool fast_path_is_question(const struct stop *stop);
int64_t fast_path_answer(const struct fast_path *fast, const struct observer *observer);

#endif
