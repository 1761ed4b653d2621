/* Starting the command, and serving its stops until it ends. watch.h has the overview. */
#include "trace/watch/parts.h"

#include "base/mem.h"
#include "base/signals.h"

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

static bool has_children(void)
{
	siginfo_t info;

	return waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT) == 0;
}

void watch_lose_track(const struct watch *watch, const char *format, ...)
{
	struct buf why = { 0 };
	va_list args;

	va_start(args, format);
	buf_vformat(&why, format, args);
	va_end(args);
	watch->events->lost_track(watch->model, why.data);
	buf_free(&why);
}

void watch_in_the_way(const struct watch *watch, const char *format, ...)
{
	struct buf why = { 0 };
	va_list args;

	va_start(args, format);
	buf_vformat(&why, format, args);
	va_end(args);
	watch->events->in_the_way(watch->model, why.data);
	buf_free(&why);
}

struct watch *watch_open(const struct watch_options *options)
{
	if (!listener_prepare())
		return NULL;

	struct watch *watch = mem_array(1, sizeof *watch);

	*watch = (struct watch){ .events = options->events,
				 .model = options->model,
				 .tree = options->tree,
				 .between_programs = options->between_programs,
				 .watches_input = options->watches_input,
				 .listener = -1,
				 .input = -1,
				 .tagged_input = -1,
				 .fast = { .library = -1, .file = -1 } };
	/* A shell that has exec'd us may have left us its jobs. Then only the command is ours. */
	if (!has_children())
		watch->ancestor = getpid();
	return watch;
}

static void forget_what_was_seen(struct watch *watch)
{
	processes_free(&watch->processes);
	other_writers_close(&watch->directories);
	free(watch->opens.items);
	watch->opens = (struct last_opens){ 0 };
}

void watch_close(struct watch *watch)
{
	if (!watch)
		return;
	forget_what_was_seen(watch);
	io_close(&watch->listener);
	io_close(&watch->tagged_input);
	fast_path_close(&watch->fast);
	free(watch->inherited.items);
	free(watch->terminal);
	free(watch);
}

const char *watch_terminal(const struct watch *watch)
{
	return watch->terminal;
}

void watch_treat_as_file(struct watch *watch, int pipe)
{
	if (watch->file_like_count < COUNT(watch->file_like) &&
	    fstat(pipe, &watch->file_like[watch->file_like_count]) == 0)
		watch->file_like_count++;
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

const char *watch_obstacle(void)
{
	struct buf self = { 0 };
	bool mounted = dir_read_link(AT_FDCWD, "/proc/self", &self);
	bool ours = mounted && strtol(self.data, NULL, 10) == getpid();

	buf_free(&self);
	if (!mounted)
		return "/proc is not mounted";
	return ours ? NULL : "/proc is of another PID namespace";
}

static pid_t start_filtered(struct watch *watch, struct child child, const char **problem)
{
	if (watch->watches_input)
		watch->tagged_input = inherited_fds_tag_input(watch->input);
	if (watch->tagged_input >= 0)
		watch->input = child.fds[STDIN_FILENO] = watch->tagged_input;
	inherited_fds_list(&watch->inherited, watch->watches_input ? watch->input : -1);
	fast_path_open(&watch->fast);

	char *preload = fast_path_offer(&watch->fast, child.program);
	const pid_t command = listener_start(&child, watch, preload, &watch->listener);
	const int error = errno;

	if (command > 0 && watch->listener < 0)
		*problem = error == EBUSY ? "a tracer is already in place (under WSL2, set "
					    "networkingMode=nat in .wslconfig; elsewhere, start "
					    "outside that tracer)"
					  : strerror(error);
	free(preload);
	errno = error;
	return command;
}

pid_t watch_start(struct watch *watch, const struct child *child, const char **problem)
{
	const char *terminal = ttyname(child->fds[STDIN_FILENO]);

	watch->input = child->fds[STDIN_FILENO];
	if (terminal)
		watch->terminal = mem_string(terminal);
	prctl(PR_SET_CHILD_SUBREAPER, 1);
	watch->command = start_filtered(watch, *child, problem);
	if (!watch->ancestor)
		watch->ancestor = watch->command;
	if (watch->listener >= 0)
		watch->ticking = start_ticking(&watch->timer);
	else
		prctl(PR_SET_CHILD_SUBREAPER, 0);
	return watch->command;
}

int watch_fd(const struct watch *watch)
{
	return watch->deserted ? -1 : watch->listener;
}

/* Collect the orphans that have come to us. The command is for the caller to collect. */
static void reap_orphans(struct watch *watch)
{
	for (;;) {
		siginfo_t info = { 0 };

		if (waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || !info.si_pid ||
		    info.si_pid == watch->command)
			return;
		if (info.si_pid == group_signal_watcher()) {
			group_signal_stop();
			continue;
		}
		waitpid(info.si_pid, NULL, WNOHANG);
		if (info.si_code != CLD_EXITED && watch->state == WATCH_REPORTING)
			deaths_note(watch, info.si_pid, info.si_status);
	}
}

/* Between fork and exec a process still runs its parent's program, and our own child runs ours. */
static struct program *program_at(struct watch *watch, const struct call *call)
{

	if (call && (call->operation == OP_EXEC || call->operation == OP_SIGACTION ||
		     !watch->processes.last_exec))
		return watch->between_programs;
	return processes_program(watch, watch->stop.thread);
}

static bool is_on_file_like_pipe(const struct watch *watch)
{
	struct stat st;

	if (!tracee_stat(watch->stop.thread, (int)stop_argument(&watch->stop, 1), &st))
		return false;
	for (size_t i = 0; i < watch->file_like_count; i++)
		if (st.st_dev == watch->file_like[i].st_dev &&
		    st.st_ino == watch->file_like[i].st_ino)
			return true;
	return false;
}

/* The call is about to fail, since a process can be under only one listener. */
static void yield_to_tracer(struct watch *watch)
{

	if (watch->ancestor == getpid() && watch->events->can_undo(watch->model)) {
		watch->state = WATCH_KILLING;
		kill(watch->command, SIGKILL);
	}
	watch_in_the_way(watch, "it starts a tracer of its own");
}

/* The calls that are not simply let through. True if the stop has been answered. */
static bool intervene(struct watch *watch, const struct actor *actor, const struct call *call)
{
	const struct stop *stop = &watch->stop;

	if (watch->latest.starts_tracer)
		yield_to_tracer(watch);
	if (call->operation == OP_WAIT && !actor->program->library_loads)
		deaths_watch(watch, stop->thread, (pid_t)stop_argument(stop, call->flags));
	if (call->operation == OP_TUNE_STREAM && is_on_file_like_pipe(watch)) {
		listener_answer(watch->listener, stop, 0);
		return true;
	}
	if (call->operation != OP_EXEC)
		return false;
	processes_exec(&watch->processes, stop->thread);
	return watch->latest.executed && untraceable_divert(actor);
}

static void report_stop(struct watch *watch)
{
	const struct stop *stop = &watch->stop;
	const struct call *call = stop->native ? call_find(stop->number, stop->args) : NULL;
	struct actor actor = { .watch = watch,
			       .model = watch->model,
			       .thread = stop->thread,
			       .call = call,
			       .stop = stop };
	/* Ids count up by one, so a gap is a call that a signal took away before we saw it. */
	const bool follows_gap = watch->has_stopped && stop->id != watch->last_id + 1;

	if (follows_gap)
		watch->interrupted = true;
	watch->has_stopped = true;
	watch->last_id = stop->id;
	watch->latest = (struct latest_call){ 0 };
	actor.program = program_at(watch, call);
	if (fast_path_is_question(stop)) {
		listener_answer(watch->listener, stop, fast_path_answer(&watch->fast, &actor));
		watch->holds_stop = false;
		return;
	}
	decode_call(&actor);
	late_files_note(watch, stop->thread, follows_gap);
	if (call && intervene(watch, &actor, call))
		watch->holds_stop = false;
}

static jmp_buf short_of_memory;

static _Noreturn void escape(void)
{
	longjmp(short_of_memory, 1);
}

/* The command must not suffer for our lack. All that we hold is dropped, and it runs on unseen. */
static void give_up(struct watch *watch)
{
	watch->state = WATCH_PASSING;
	fast_path_abandon(&watch->fast);
	forget_what_was_seen(watch);
	watch->events->out_of_memory(watch->model);
}

/* The log comes first, since it holds what happened before the stop. */
static void report_while_memory_lasts(struct watch *watch)
{
	mem_handler *const usual = mem_on_failure(escape);

	if (setjmp(short_of_memory)) {
		mem_on_failure(usual);
		give_up(watch);
		return;
	}
	fast_path_drain(watch);
	if (watch->holds_stop)
		report_stop(watch);
	mem_on_failure(usual);
}

void watch_serve(struct watch *watch, short events)
{
	if (watch->listener < 0)
		return;
	if ((events & (POLLHUP | POLLIN)) == POLLHUP)
		watch->deserted = true;
	if (events & POLLIN) {
		watch->holds_stop = listener_take(watch->listener, &watch->stop);
		if (!watch->holds_stop && errno == ENOENT)
			watch->interrupted = true;
	}
	if (!watch->signalled && signals_caught())
		watch->signalled = clock_now();
	if (watch->state == WATCH_REPORTING)
		report_while_memory_lasts(watch);
	if (watch->holds_stop && watch->state == WATCH_KILLING)
		kill(watch->stop.thread, SIGKILL);
	else if (watch->holds_stop && !listener_release(watch->listener, &watch->stop))
		watch->interrupted = true;
	watch->holds_stop = false;
	if (!(events & POLLIN) || signals_woken()) {
		reap_orphans(watch);
		watch_count_changes(watch);
	}
}

void watch_finish(struct watch *watch, struct ending ending)
{
	if (watch->ticking)
		timer_delete(watch->timer);
	watch->command = 0;
	if (watch->state == WATCH_KILLING)
		untraceable_undo(watch);
	watch_serve(watch, 0);
	if (watch->signalled && ending.status)
		late_files_remove(&watch->opens, watch->signalled);
	deaths_collect(watch);
	interruptions_check(watch);
	signals_unwatch();
	prctl(PR_SET_CHILD_SUBREAPER, 0);
	fast_path_abandon(&watch->fast);
	if (watch->listener >= 0 && has_children() &&
	    !(io_wait(watch->listener, POLLIN, 0) & POLLHUP)) {
		watch_lose_track(watch, "a process outlives the command");
		listener_abandon(watch->listener);
	}
	io_close(&watch->listener);
}

bool watch_has_undone(const struct watch *watch)
{
	return watch->state == WATCH_KILLING;
}
