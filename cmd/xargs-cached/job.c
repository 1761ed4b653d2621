/* Starting the tool, traced or not, passing on its output, and counting how it ended. */
#include "base/diag.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/program.h"
#include "base/signals.h"
#include "run/execute.h"
#include "run/run.h"
#include "trace/judge/trace.h"
#include "xargs.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool outcome_goes_on(const struct outcome *outcome)
{
	return !outcome->stopped && !signals_caught();
}

void outcome_stop(struct outcome *outcome, struct ending ending)
{
	if (!outcome->stopped)
		outcome->ending = ending;
	outcome->stopped = true;
}

void outcome_fail(struct outcome *outcome, const char *object)
{
	if (outcome_goes_on(outcome))
		diag_errno(object);
	outcome_stop(outcome, (struct ending){ .status = XARGS_TROUBLE });
}

static void count_failure(struct outcome *outcome)
{
	if (!outcome->stopped)
		outcome->ending.status = XARGS_RUN_FAILED;
}

void outcome_lack(struct outcome *outcome, const struct file *file)
{
	int absence = file->type == FILE_LOOP ? ELOOP : ENOENT;

	diag("%s: %s", file->path, strerror(file->error ? file->error : absence));
	count_failure(outcome);
}

void outcome_count(struct outcome *outcome, struct ending ending)
{
	if (ending.signal == SIGPIPE) {
		outcome_stop(outcome, ending);
	} else if (ending.signal) {
		if (outcome_goes_on(outcome))
			diag("a run ended with signal %d; stopping", ending.signal);
		outcome_stop(outcome, (struct ending){ .status = XARGS_RUN_KILLED });
	} else if (ending.status == 255) {
		if (outcome_goes_on(outcome))
			diag("a run ended with status 255; stopping");
		outcome_stop(outcome, (struct ending){ .status = XARGS_RUN_GAVE_UP });
	} else if (ending.status) {
		count_failure(outcome);
	}
}

static void close_files(struct job *job)
{
	if (job->fds[STREAM_ERR] != job->fds[STREAM_OUT])
		io_close(&job->fds[STREAM_ERR]);
	io_close(&job->fds[STREAM_OUT]);
}

bool job_open(struct job *job, bool hold, struct outcome *outcome)
{
	*job = (struct job){ .fds = { STDOUT_FILENO, STDERR_FILENO },
			     .report = -1,
			     .held = hold || isatty(STDERR_FILENO) };
	if (!job->held)
		return true;
	/* Streams that end up in one place are held in one, which keeps their order. */
	job->fds[STREAM_OUT] = scratch_file_open(-1);
	job->fds[STREAM_ERR] = io_same_file(STDOUT_FILENO, STDERR_FILENO) ? job->fds[STREAM_OUT]
									  : scratch_file_open(-1);
	if (job->fds[STREAM_OUT] >= 0 && job->fds[STREAM_ERR] >= 0)
		return true;
	outcome_fail(outcome, "temporary file");
	close_files(job);
	return false;
}

/* Copy the output of a tool that has been started until it ends. */
static struct ending relay_to_end(struct relay *relay)
{
	while (relay_step(relay, NULL, FOREVER))
		;
	relay_finish(relay);
	for (size_t i = 0; i < STREAM_COUNT; i++) {
		if (relay->streams[i].error) {
			diag("temporary file: %s", strerror(relay->streams[i].error));
			return (struct ending){ .status = RUN_TROUBLE };
		}
	}
	return relay->ending;
}

/* The tool writes to pipes, not to the files that hold its output: it might truncate those. */
static void relay_tool(const struct child *child, int line)
{
	struct relay relay = { 0 };

	if (!relay_start(&relay, child))
		return;
	io_close(&line);
	_exit(child_conclude(relay_to_end(&relay)));
}

static struct child child_for(const struct job *job, const char *program, char *const *argv)
{
	return (struct child){ .program = program,
			       .argv = argv,
			       .fds = { CHILD_NULL, job->fds[STREAM_OUT], job->fds[STREAM_ERR] } };
}

bool job_start(struct job *job, const char *program, char *const *argv)
{
	const struct child child = child_for(job, program, argv);

	job->pid = job->held ? child_launch(&child, relay_tool) : child_start(&child);
	return job->pid > 0;
}

/* Run a tool with its output going through pipes, and under the tracer unless that is NULL. */
static bool run_relayed(struct tracer *tracer, const struct child *child, struct ending *ending)
{
	struct child standard = { .fds = { CHILD_NULL, STDOUT_FILENO, STDERR_FILENO } };
	struct child tool = *child;
	struct relay relay = { .tracer = tracer };

	tool.fds[STDIN_FILENO] = STDIN_FILENO;
	if (!child_take_streams(&standard) || !relay_start(&relay, &tool))
		return false;
	*ending = relay_to_end(&relay);
	return true;
}

/* The same for a tool that writes straight to its streams. */
static bool run_directly(struct tracer *tracer, const struct child *child, struct ending *ending)
{
	struct child tool = *child;

	if (!child_take_streams(&tool))
		return false;
	if (!tracer) {
		child_exec(&tool);
		return false;
	}
	if (!signals_watch(false))
		return false;

	pid_t pid = tracer_start(tracer, &tool);

	if (pid < 0)
		return false;
	*ending = tracer_attend(tracer, pid);
	return true;
}

static struct ending tool_ending;

/* A worker that runs out of memory leaves no report, but still ends as its tool did. */
static _Noreturn void end_as_tool(void)
{
	_exit(child_conclude(tool_ending));
}

/* A report that is cut short reads as incomplete, so a failure to write needs no message. */
static void leave_report(const struct job *job, struct report *report)
{
	struct buf bytes = { 0 };

	report_encode(&bytes, report);
	io_write(job->report, buf_span(&bytes));
	buf_free(&bytes);
	report_free(report);
}

/* The life of a worker. Each tool has its own, because a process can trace only one command. */
static _Noreturn void trace_tool(const struct job *job, const struct child *child,
				 const struct trace_options *options)
{
	struct report report = { 0 };
	struct tracer *tracer = tracer_open(options, &report.incomplete);
	bool started;

	if (!tracer) {
		report.untraced = true;
		leave_report(job, &report);
	}
	if (job->held)
		started = run_relayed(tracer, child, &tool_ending);
	else
		started = run_directly(tracer, child, &tool_ending);
	if (!started) {
		diag_errno(child->argv[0]);
		tool_ending.status = program_failure_status(errno);
		signals_unwatch();
	}
	mem_on_failure(end_as_tool);
	if (tracer) {
		report = tracer_take_report(tracer);
		if (started || report.untraced)
			leave_report(job, &report);
	}
	end_as_tool();
}

bool job_start_traced(struct job *job, const char *program, char *const *argv,
		      const struct layout *layout, const char *tool_folder)
{
	job->report = scratch_file_open(-1);
	if (job->report < 0)
		return job_start(job, program, argv);
	job->pid = child_fork();
	if (job->pid != 0)
		return job->pid > 0;

	const struct child child = child_for(job, program, argv);
	struct strvec excludes = { 0 };
	const struct trace_options options = { .root = workspace_base(&layout->workspace),
					       .excludes = &excludes,
					       .for_cache = true };

	strvec_add_all(&excludes, layout->excludes.items);
	if (tool_folder)
		strvec_add(&excludes, tool_folder);
	trace_tool(job, &child, &options);
}

bool job_never_started(const struct job *job)
{
	if (job->report < 0 || io_exceeds(job->report, 0))
		return false;
	return job->ending.status == 126 || job->ending.status == 127;
}

/* Only a trial shows whether the system allows tracing. We are the one program that is harmless. */
static bool tracer_works(const struct layout *layout, struct buf *why)
{
	static char *const argv[] = { (char *)"xargs-cached", (char *)"--version", NULL };
	struct job trial = { .fds = { CHILD_NULL, CHILD_NULL } };
	struct report report = { 0 };

	if (job_start_traced(&trial, "/proc/self/exe", argv, layout, NULL))
		child_wait(trial.pid);
	report_read(&report, trial.report);
	io_close(&trial.report);

	const bool works = !report.untraced;

	if (!works)
		buf_set(why, "%s", report.incomplete.data);
	report_free(&report);
	return works;
}

bool job_can_trace(const struct layout *layout, const char *program, struct buf *why)
{
	struct stat st;

	if (!tracer_works(layout, why))
		return false;
	if (!program)
		return true;
	if (stat(program, &st) == 0 && st.st_mode & (S_ISUID | S_ISGID))
		return buf_fail(why, "cannot trace: it is setuid or setgid");
	/* Started directly, a program that cannot run at all fails in the usual way. */
	if (loader_interpreter(program, why) && access(why->data, X_OK) != 0)
		return buf_fail(why, "cannot trace: its interpreter is missing");
	return true;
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
	io_close(&job->report);
	outcome_count(outcome, job->ending);
	return delivered;
}

void job_wait(void)
{
	io_wait(signals_fd(), POLLIN, clock_steady() + SECOND / 20);
	signals_clear();
}
