/* One process among several, with its output held back so that none is interleaved. */
#ifndef GTS_XARGS_CACHED_JOB_H
#define GTS_XARGS_CACHED_JOB_H

#include "outcome.h"
#include "store/record.h"

struct job {
	pid_t pid; /* or 0 once it has ended */
	struct ending ending;
	int fds[STREAM_COUNT]; /* where it is to write */
	bool held;             /* those are files of ours */
};

/* Prepare a job. With hold, or if a progress line may be showing, its output is held. */
bool job_open(struct job *job, bool hold, struct outcome *outcome);

/* Start a program as the job, with no input, and with extra as in a child. False, with errno, if it
 * cannot be. */
bool job_start(struct job *job, const char *program, char *const *argv, int extra);

/* Append what a job that is held has printed. */
void job_read_output(const struct job *job, struct buf *text);

/* Whether the job's process is over. */
bool job_poll(struct job *job);

/* Pass on what was held, and count the job's status in the outcome. False if output was lost. */
bool job_close(struct job *job, struct outcome *outcome);

/* Wait until some job may have ended, a signal comes, or a moment has passed. */
void job_wait(void);

#endif
