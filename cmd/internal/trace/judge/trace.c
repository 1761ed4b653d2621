#include "trace/judge/trace.h"

#include "base/diag.h"
#include "base/mem.h"
#include "base/signals.h"
#include "trace/judge/conclude.h"
#include "trace/judge/deaths.h"
#include "trace/judge/fast_path.h"
#include "trace/judge/filter.h"
#include "trace/judge/late_files.h"
#include "trace/judge/observe.h"
#include "trace/judge/other_writers.h"
#include "trace/judge/untraceable.h"
#include "trace/watch/tracee.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* How often we look up from waiting, to read the log while the command runs on. */
#define TICK (5 * MILLISECOND)

enum tracer_state {
	TRACER_JUDGING,
	TRACER_PASSING, /* it ran out of memory, and only lets calls through */
	TRACER_KILLING, /* the command is to be started again */
};

struct tracer {
	const struct trace_options *options;
	enum tracer_state state;
	struct model model;
	pid_t command;
	int listener;
	int marked_input; /* or -1 */
	bool deserted;    /* no process is left under the filter */
	timer_t timer;
	bool ticking;
	struct inherited_fds inherited;
	struct processes processes;
	struct watched_children children;
	struct last_opens opens;
	struct other_writers other_writers;
	struct fast_path fast;
	struct stat file_like[2]; /* the pipes of tracer_treat_as_file() */
	size_t file_like_count;
	struct stop stop;
	bool holds_stop;  /* that one has not been answered yet */
	uint64_t last_id; /* of a stop */
	bool has_stopped, interrupted;
	nanos signalled; /* when we first saw that a signal had come, or 0 */
};

static bool has_children(void)
{
	siginfo_t info;

	return waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT) == 0;
}

static bool start_model(struct tracer *tracer, struct buf *why)
{
	const struct trace_options *options = tracer->options;
	bool ok = model_init(&tracer->model, options->root, options->excludes, why);

	tracer->model.for_cache = options->for_cache;
	tracer->model.other_writers = &tracer->other_writers;
	return ok;
}

struct tracer *tracer_open(const struct trace_options *options, struct buf *why)
{
	struct tracer *tracer = mem_array(1, sizeof *tracer);

	*tracer = (struct tracer){ .options = options,
				   .listener = -1,
				   .marked_input = -1,
				   .fast = { .library = -1, .file = -1 } };
	if (!start_model(tracer, why) ||
	    !(listener_prepare() || buf_fail(why, "cannot trace: %s", strerror(errno))))
		tracer_close(&tracer);
	else if (has_children()) /* a shell has exec'd us, and left us its jobs */
		tracer->model.ancestor = 0;
	return tracer;
}

static void forget_what_was_seen(struct tracer *tracer)
{
	model_free(&tracer->model);
	processes_free(&tracer->processes);
	deaths_free(&tracer->children);
	other_writers_close(&tracer->other_writers);
	free(tracer->opens.items);
	tracer->processes = (struct processes){ 0 };
	tracer->opens = (struct last_opens){ 0 };
}

void tracer_close(struct tracer **tracer)
{
	if (!*tracer)
		return;
	forget_what_was_seen(*tracer);
	io_close(&(*tracer)->listener);
	io_close(&(*tracer)->marked_input);
	fast_path_close(&(*tracer)->fast);
	free((*tracer)->inherited.items);
	free(*tracer);
	*tracer = NULL;
}

void tracer_treat_as_file(struct tracer *tracer, int pipe)
{
	if (tracer->file_like_count < COUNT(tracer->file_like) &&
	    fstat(pipe, &tracer->file_like[tracer->file_like_count]) == 0)
		tracer->file_like_count++;
}

static void interrupt(int signal)
{
	(void)signal;
}

static bool start_ticking(timer_t *timer)
{
	const struct timespec period = { .tv_nsec = TICK };
	struct sigevent event = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN };
	sigset_t only;

	sigemptyset(&only);
	sigaddset(&only, SIGRTMIN);
	sigaction(SIGRTMIN, &(struct sigaction){ .sa_handler = interrupt }, NULL);
	sigprocmask(SIG_UNBLOCK, &only, NULL);
	if (timer_create(CLOCK_MONOTONIC, &event, timer) != 0)
		return false;
	timer_settime(*timer, 0, &(struct itimerspec){ .it_interval = period, .it_value = period },
		      NULL);
	return true;
}

/* Why nothing can be traced here, or NULL. */
static const char *obstacle(void)
{
	struct buf self = { 0 };
	bool mounted = dir_read_link(AT_FDCWD, "/proc/self", &self);
	bool ours = mounted && strtol(self.data, NULL, 10) == getpid();

	buf_free(&self);
	if (!mounted)
		return "/proc is not mounted";
	return ours ? NULL : "/proc is of another PID namespace";
}

static void note_untraced(struct model *model, const struct child *child, const char *problem)
{
	model_incomplete(model, "cannot trace: %s", problem);
	model->report.untraced = true;
	if (!model->for_cache)
		diag_warn("%s: %s; running untraced", child->argv[0],
			  model->report.incomplete.data);
}

static pid_t start_filtered(struct tracer *tracer, struct child child)
{
	struct buf filter = { 0 };

	if (tracer->options->watches_input)
		tracer->marked_input = inherited_fds_mark_input(tracer->model.input);
	if (tracer->marked_input >= 0)
		tracer->model.input = child.fds[STDIN_FILENO] = tracer->marked_input;

	inherited_fds_list(&tracer->inherited,
			   tracer->options->watches_input ? tracer->model.input : -1);
	fast_path_open(&tracer->fast);
	filter_build(&filter,
		     &(struct filter_needs){ .inherited = &tracer->inherited,
					     .has_gate = tracer->fast.log != NULL,
					     .has_terminal = tracer->model.terminal != NULL,
					     .watches_waits = listener_kernel_is_from(6, 15),
					     .has_file_like_pipes = tracer->file_like_count > 0 });

	char *preload = fast_path_offer(&tracer->fast, child.program);
	pid_t command = listener_start(&child, buf_span(&filter), preload, &tracer->listener);
	int error = errno;

	if (command > 0 && tracer->listener < 0)
		note_untraced(&tracer->model, &child,
			      error == EBUSY ? "a tracer is already in place (under WSL2, set "
					       "networkingMode=nat in .wslconfig; elsewhere, start "
					       "outside that tracer)"
					     : strerror(error));
	free(preload);
	buf_free(&filter);
	errno = error;
	return command;
}

pid_t tracer_start(struct tracer *tracer, const struct child *child)
{
	struct model *model = &tracer->model;
	const char *problem = obstacle(), *terminal = ttyname(child->fds[STDIN_FILENO]);

	model->input = child->fds[STDIN_FILENO];
	model->terminal = terminal ? mem_string(terminal) : NULL;
	for (char *const *word = child->argv; *word; word++)
		buf_format(&model->demands.texts, "%s\n", *word);
	if (!problem && untraceable_is_privileged(child->program)) {
		problem = "it is setuid or setgid";
		model->report.untraceable = true;
	}
	if (problem) {
		note_untraced(model, child, problem);
		return child_start(child);
	}

	/* From here on, no write can leave a file with the stamp that it has now. */
	model->started = clock_now();
	clock_pass(model->started);
	prctl(PR_SET_CHILD_SUBREAPER, 1);
	tracer->command = start_filtered(tracer, *child);
	if (!model->ancestor)
		model->ancestor = tracer->command;
	if (tracer->listener >= 0)
		tracer->ticking = start_ticking(&tracer->timer);
	else
		prctl(PR_SET_CHILD_SUBREAPER, 0);
	return tracer->command;
}

int tracer_fd(const struct tracer *tracer)
{
	return tracer->deserted ? -1 : tracer->listener;
}

/* Collect the orphans that have come to us. The command is for the caller to collect. */
static void reap_orphans(struct tracer *tracer)
{
	for (;;) {
		siginfo_t info = { 0 };

		if (waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || !info.si_pid ||
		    info.si_pid == tracer->command)
			return;
		if (info.si_pid == group_signal_watcher()) {
			group_signal_stop();
			continue;
		}
		waitpid(info.si_pid, NULL, WNOHANG);
		if (info.si_code != CLD_EXITED && tracer->state == TRACER_JUDGING)
			deaths_note(&tracer->model, info.si_pid, info.si_status);
	}
}

static void drain(struct tracer *tracer)
{
	fast_path_drain(
		&tracer->fast,
		(struct observer){ .model = &tracer->model, .inherited = &tracer->inherited },
		&tracer->processes);
}

/* Between fork and exec a process still runs its parent's program, and our own child runs ours. */
static struct program *program_at(struct tracer *tracer, const struct call *call)
{
	static struct program nobody = { .behaviour.kind = KIND_SHELL };

	if (call && (call->operation == OP_EXEC || call->operation == OP_SIGACTION ||
		     !tracer->processes.last_exec))
		return &nobody;
	return processes_program(&tracer->processes, &tracer->model, tracer->stop.thread);
}

static bool is_on_file_like_pipe(const struct tracer *tracer)
{
	struct stat st;

	if (!tracee_stat(tracer->stop.thread, (int)stop_argument(&tracer->stop, 1), &st))
		return false;
	for (size_t i = 0; i < tracer->file_like_count; i++)
		if (st.st_dev == tracer->file_like[i].st_dev &&
		    st.st_ino == tracer->file_like[i].st_ino)
			return true;
	return false;
}

/* The call is about to fail, since a process can be under only one listener. */
static void yield_to_tracer(struct tracer *tracer)
{
	struct model *model = &tracer->model;

	if (tracer->options->can_start_again && model->ancestor == getpid() &&
	    untraceable_can_undo(model)) {
		tracer->state = TRACER_KILLING;
		kill(tracer->command, SIGKILL);
	}
	model_untraceable(model, "it starts a tracer of its own");
}

/* The calls that are not simply let through. True if the stop has been answered. */
static bool intervene(struct tracer *tracer, const struct observer *observer,
		      const struct call *call)
{
	const struct stop *stop = &tracer->stop;

	if (tracer->model.latest.starts_tracer)
		yield_to_tracer(tracer);
	if (call->operation == OP_WAIT && !observer->program->has_library)
		deaths_watch(&tracer->children, &tracer->model, stop->thread,
			     (pid_t)stop_argument(stop, call->flags));
	if (call->operation == OP_TUNE_STREAM && is_on_file_like_pipe(tracer)) {
		listener_answer(tracer->listener, stop, 0);
		return true;
	}
	if (call->operation != OP_EXEC)
		return false;
	processes_exec(&tracer->processes, stop->thread);
	return tracer->model.latest.executed &&
	       untraceable_divert(observer, call, tracer->listener);
}

static void judge(struct tracer *tracer)
{
	const struct stop *stop = &tracer->stop;
	const struct call *call = stop->native ? call_find(stop->number, stop->args) : NULL;
	struct observer observer = { .model = &tracer->model,
				     .inherited = &tracer->inherited,
				     .stop = stop };
	/* Ids count up by one, so a gap is a call that a signal took away before we saw it. */
	const bool follows_gap = tracer->has_stopped && stop->id != tracer->last_id + 1;

	tracer->interrupted |= follows_gap;
	tracer->has_stopped = true;
	tracer->last_id = stop->id;
	tracer->model.latest = (struct latest_call){ 0 };
	observer.program = program_at(tracer, call);
	if (fast_path_is_question(stop)) {
		listener_answer(tracer->listener, stop, fast_path_answer(&tracer->fast, &observer));
		tracer->holds_stop = false;
		return;
	}
	observe(&observer, call);
	late_files_note(&tracer->opens, &tracer->model, stop->thread, follows_gap);
	if (call && intervene(tracer, &observer, call))
		tracer->holds_stop = false;
}

static jmp_buf short_of_memory;

static _Noreturn void escape(void)
{
	longjmp(short_of_memory, 1);
}

/* The command must not suffer for our lack. All that we hold is dropped, and it runs on unseen. */
static void give_up(struct tracer *tracer)
{
	struct buf unused = { 0 };

	tracer->state = TRACER_PASSING;
	fast_path_abandon(&tracer->fast);
	forget_what_was_seen(tracer);
	start_model(tracer, &unused);
	buf_free(&unused);
	model_untraceable(&tracer->model, "the tracer ran out of memory");
}

/* The log comes first, since it holds what happened before the stop. */
static void judge_while_memory_lasts(struct tracer *tracer)
{
	mem_handler *const usual = mem_on_failure(escape);

	if (setjmp(short_of_memory)) {
		mem_on_failure(usual);
		give_up(tracer);
		return;
	}
	drain(tracer);
	if (tracer->holds_stop)
		judge(tracer);
	mem_on_failure(usual);
}

void tracer_serve(struct tracer *tracer, short events)
{
	if (tracer->listener < 0)
		return;
	tracer->deserted |= events & POLLHUP && !(events & POLLIN);
	if (events & POLLIN) {
		tracer->holds_stop = listener_take(tracer->listener, &tracer->stop);
		tracer->interrupted |= !tracer->holds_stop && errno == ENOENT;
	}
	if (!tracer->signalled && signals_caught())
		tracer->signalled = clock_now();
	if (tracer->state == TRACER_JUDGING)
		judge_while_memory_lasts(tracer);
	if (tracer->holds_stop && tracer->state == TRACER_KILLING)
		kill(tracer->stop.thread, SIGKILL);
	else if (tracer->holds_stop)
		tracer->interrupted |= !listener_release(tracer->listener, &tracer->stop);
	tracer->holds_stop = false;
	if (!(events & POLLIN) || signals_woken()) {
		reap_orphans(tracer);
		other_writers_count(&tracer->other_writers, &tracer->model);
	}
}

static void check_interruptions(struct tracer *tracer)
{
	const struct demands *demands = &tracer->model.demands;

	if (!tracer->interrupted)
		return;
	if (demands->can_be_interrupted ||
	    (demands->catches_requests && demands->acts_on_processes)) {
		model_incomplete(&tracer->model,
				 "a signal interrupted a call while it waited for the tracer");
		tracer->model.report.unsettled = true;
	}
}

void tracer_finish(struct tracer *tracer, struct ending ending)
{
	if (tracer->ticking)
		timer_delete(tracer->timer);
	tracer->command = 0;
	if (tracer->state == TRACER_KILLING)
		untraceable_undo(&tracer->model);
	tracer_serve(tracer, 0);
	if (tracer->signalled && ending.status)
		late_files_remove(&tracer->opens, tracer->signalled);
	deaths_collect(&tracer->children, &tracer->model);
	check_interruptions(tracer);
	signals_unwatch();
	prctl(PR_SET_CHILD_SUBREAPER, 0);
	fast_path_abandon(&tracer->fast);
	if (tracer->listener >= 0 && has_children() &&
	    !(io_wait(tracer->listener, POLLIN, 0) & POLLHUP)) {
		model_incomplete(&tracer->model, "a process outlives the command");
		listener_abandon(tracer->listener);
	}
	io_close(&tracer->listener);
}

bool tracer_wants_rerun(const struct tracer *tracer)
{
	return tracer->state == TRACER_KILLING;
}

bool tracer_was_in_the_way(const struct tracer *tracer, struct buf *why)
{
	if (tracer->model.report.untraceable)
		buf_set(why, "%s", tracer->model.report.incomplete.data);
	return tracer->model.report.untraceable;
}

struct model *tracer_conclude(struct tracer *tracer)
{
	conclude(&tracer->model);
	other_writers_count(&tracer->other_writers, &tracer->model);
	other_writers_check(&tracer->model);
	return &tracer->model;
}

struct report tracer_take_report(struct tracer *tracer)
{
	struct report report = tracer_conclude(tracer)->report;

	tracer->model.report = (struct report){ 0 };
	return report;
}

bool tracer_outputs_held_still(struct tracer *tracer, struct buf *why)
{
	struct model *model = &tracer->model;

	other_writers_count(&tracer->other_writers, model);
	other_writers_check(model);
	return !model->report.unsettled || buf_fail(why, "%s", model->report.incomplete.data);
}
