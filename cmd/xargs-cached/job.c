#include "job.h"

#include "base/diag.h"
#include "base/io.h"
#include "base/signals.h"
#include "run/execute.h"
#include "run/run.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

static void close_files(struct job *job)
{
	if (job->fds[STREAM_ERR] != job->fds[STREAM_OUT])
		io_close(&job->fds[STREAM_ERR]);
	io_close(&job->fds[STREAM_OUT]);
}

static bool streams_meet(void)
{
	struct stat out, err;

	return fstat(STDOUT_FILENO, &out) == 0 && fstat(STDERR_FILENO, &err) == 0 &&
	       out.st_dev == err.st_dev && out.st_ino == err.st_ino;
}

bool job_open(struct job *job, bool hold, struct outcome *outcome)
{
	*job = (struct job){ .fds = { STDOUT_FILENO, STDERR_FILENO },
			     .held = hold || isatty(STDERR_FILENO) };
	if (!job->held)
		return true;
	/* Streams that end up in one place are held in one, which keeps their order. */
	job->fds[STREAM_OUT] = scratch_file_open(-1);
	job->fds[STREAM_ERR] = streams_meet() ? job->fds[STREAM_OUT] : scratch_file_open(-1);
	if (job->fds[STREAM_OUT] >= 0 && job->fds[STREAM_ERR] >= 0)
		return true;
	outcome_fail(outcome, "temporary file");
	close_files(job);
	return false;
}

/* The tool writes to pipes, not to the files that hold its output: it might truncate those. */
static void relay_tool(const struct child *child, int line)
{
	struct relay relay = { 0 };

	if (!relay_start(&relay, child))
		return;
	io_close(&line);
	while (relay_step(&relay, NULL, FOREVER))
		;
	relay_finish(&relay);
	errno = relay.streams[STREAM_OUT].error ? relay.streams[STREAM_OUT].error
						: relay.streams[STREAM_ERR].error;
	if (errno)
		diag_errno("temporary file");
	_exit(errno ? RUN_TROUBLE : child_conclude(relay.ending));
}

bool job_start(struct job *job, const char *program, char *const *argv, int extra)
{
	const struct child child = { .program = program,
				     .argv = argv,
				     .extra = extra,
				     .fds = { CHILD_NULL, job->fds[STREAM_OUT],
					      job->fds[STREAM_ERR] } };

	job->pid = job->held ? child_launch(&child, relay_tool) : child_start(&child);
	return job->pid > 0;
}

void job_read_output(const struct job *job, struct buf *text)
{
	for (size_t i = 0; i < STREAM_COUNT; i++)
		if (lseek(job->fds[i], 0, SEEK_SET) != 0 ||
		    !io_read_all(job->fds[i], text, SIZE_MAX / 2))
			buf_add_char(text, '?');
}

bool job_poll(struct job *job)
{
	if (job->pid > 0 && child_poll(job->pid, &job->ending))
		job->pid = 0;
	return job->pid <= 0;
}

static bool release(int from, int to)
{
	off_t size = lseek(from, 0, SEEK_END);

	if (size > 0)
		diag_progress_clear();
	return size >= 0 && copy_range(to, from, 0, (uint64_t)size);
}

bool job_close(struct job *job, struct outcome *outcome)
{
	bool delivered = !job->held || release(job->fds[STREAM_OUT], STDOUT_FILENO);

	if (!delivered) {
		if (errno == EPIPE && !signals_ignored(SIGPIPE))
			outcome_stop(outcome,
				     (struct ending){ .status = 128 + SIGPIPE, .signal = SIGPIPE });
		outcome_fail(outcome, "standard output");
	}
	if (job->held && job->fds[STREAM_ERR] != job->fds[STREAM_OUT])
		release(job->fds[STREAM_ERR], STDERR_FILENO);
	if (job->held)
		close_files(job);
	outcome_count(outcome, job->ending);
	return delivered;
}

void job_wait(void)
{
	io_wait(signals_fd(), POLLIN, clock_steady() + SECOND / 20);
	signals_clear();
}
