#include "trace/trace.h"

#include "base/diag.h"
#include "base/signals.h"
#include "trace/conclude.h"
#include "trace/fast_path.h"
#include "trace/filter.h"
#include "trace/observe.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* How often we look up from waiting, to read the log while the command runs on. */
#define TICK (5 * MILLISECOND)

struct tracer {
	struct model *model;
	int listener;
	struct inherited_fds inherited;
	struct processes processes;
	struct fast_path fast;
	uint64_t last_id; /* of a stop */
	bool has_stopped, interrupted;
};

/* Collect the orphans that have come to us. Returns whether any child is left. */
static bool reap_others(pid_t command)
{
	for (;;) {
		siginfo_t info = { 0 };

		if (waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT) != 0)
			return false;
		if (!info.si_pid || info.si_pid == command)
			return true;
		waitpid(info.si_pid, NULL, WNOHANG);
	}
}

static void interrupt(int signal)
{
	(void)signal;
}

/* The end of the command may come just before we block. The tick gets us out again. */
static bool start_ticking(timer_t *timer)
{
	const struct timespec period = { .tv_nsec = TICK };
	sigset_t only;

	sigemptyset(&only);
	sigaddset(&only, SIGRTMIN);
	return sigprocmask(SIG_UNBLOCK, &only, NULL) == 0 &&
	       sigaction(SIGRTMIN, &(struct sigaction){ .sa_handler = interrupt }, NULL) == 0 &&
	       timer_create(
		       CLOCK_MONOTONIC,
		       &(struct sigevent){ .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN },
		       timer) == 0 &&
	       timer_settime(*timer, 0,
			     &(struct itimerspec){ .it_interval = period, .it_value = period },
			     NULL) == 0;
}

/* Between fork and exec a process still runs its parent's program, and our own child runs ours. */
static struct program *program_at(struct tracer *tracer, const struct stop *stop,
				  const struct call *call)
{
	static struct program nobody = { .behaviour.kind = KIND_SHELL };

	if (call && (call->operation == OP_EXEC || call->operation == OP_SIGACTION ||
		     !tracer->processes.last_exec))
		return &nobody;
	return processes_program(&tracer->processes, tracer->model, stop->thread);
}

static void judge(struct tracer *tracer, const struct stop *stop)
{
	const struct call *call = stop->native ? call_find(stop->number, stop->args) : NULL;
	struct observer observer = { .model = tracer->model,
				     .inherited = &tracer->inherited,
				     .stop = stop };

	/* Ids count up by one, so a gap is a call that a signal took away before we saw it. */
	tracer->interrupted |= tracer->has_stopped && stop->id != tracer->last_id + 1;
	tracer->has_stopped = true;
	tracer->last_id = stop->id;
	fast_path_drain(&tracer->fast, observer, &tracer->processes);
	observer.program = program_at(tracer, stop, call);
	if (fast_path_is_question(stop)) {
		listener_answer(tracer->listener, stop, fast_path_answer(&tracer->fast, &observer));
		return;
	}
	observe(&observer, call);
	if (call && call->operation == OP_EXEC)
		processes_exec(&tracer->processes, stop->thread);
	tracer->interrupted |= !listener_release(tracer->listener, stop);
}

static void drain(struct tracer *tracer)
{
	fast_path_drain(
		&tracer->fast,
		(struct observer){ .model = tracer->model, .inherited = &tracer->inherited },
		&tracer->processes);
}

/* A compile makes hundreds of stops, so we block in the listener itself, not in poll(). */
static struct ending serve(struct tracer *tracer, pid_t command)
{
	struct ending ending;
	struct stop stop;
	timer_t timer;
	bool ticking = start_ticking(&timer);

	for (bool ended = false; !ended;) {
		bool stopped =
			(ticking ||
			 io_wait(tracer->listener, POLLIN, clock_steady() + TICK) & POLLIN) &&
			listener_take(tracer->listener, &stop);

		/* A stop that vanished as we took it may be the last, with no gap after it. */
		tracer->interrupted |= !stopped && errno == ENOENT &&
				       !(io_wait(tracer->listener, POLLIN, 0) & POLLHUP);
		if (stopped)
			judge(tracer, &stop);
		if (!stopped || signals_woken()) {
			signals_clear();
			reap_others(command);
			ended = child_poll(command, &ending);
			drain(tracer);
		}
	}
	if (ticking)
		timer_delete(timer);

	const struct demands *demands = &tracer->model->demands;

	if (tracer->interrupted && (demands->can_be_interrupted ||
				    (demands->catches_requests && demands->acts_on_processes))) {
		model_incomplete(tracer->model,
				 "a signal interrupted a call while it waited for the tracer");
		tracer->model->report.unsettled = true;
	}
	return ending;
}

/* Why a command must not be traced, or NULL. Under a filter a setuid program loses its powers. */
static const char *obstacle(const char *program)
{
	struct buf self = { 0 };
	struct stat st;
	bool mounted = dir_read_link(AT_FDCWD, "/proc/self", &self),
	     ours = mounted && strtol(self.data, NULL, 10) == getpid();

	buf_free(&self);
	if (!ours)
		return mounted ? "/proc is of another PID namespace" : "/proc is not mounted";
	return stat(program, &st) == 0 && st.st_mode & (S_ISUID | S_ISGID)
		       ? "it is setuid or setgid"
		       : NULL;
}

static pid_t start_traced(struct tracer *tracer, const struct child *child)
{
	struct buf filter = { 0 };

	inherited_fds_list(&tracer->inherited, tracer->model->watches_input);
	fast_path_open(&tracer->fast);
	filter_build(&filter, &tracer->inherited, tracer->fast.log != NULL);

	bool offered = fast_path_offer(&tracer->fast, child->program);
	pid_t command = listener_start(child, buf_span(&filter), offered, &tracer->listener);
	int error = errno;

	if (offered)
		unsetenv("LD_PRELOAD");
	buf_free(&filter);
	errno = error;
	return command;
}

static void warn_untraced(struct model *model, const struct child *child, const char *problem)
{
	if (!problem)
		problem = errno == EBUSY ? "a tracer is already in place (under WSL2, set "
					   "networkingMode=nat in .wslconfig; elsewhere, start "
					   "outside that tracer)"
					 : strerror(errno);
	model_incomplete(model, "cannot trace: %s", problem);
	model->report.untraced = true;
	if (!model->for_cache)
		diag_warn("%s: %s; running untraced", child->argv[0],
			  model->report.incomplete.data);
}

bool trace(struct model *model, const struct child *child, struct ending *ending)
{
	const char *problem = obstacle(child->program);
	struct tracer tracer = { .model = model,
				 .listener = -1,
				 .fast = { .library = -1, .file = -1 } };

	for (char *const *word = child->argv; *word; word++)
		buf_format(&model->demands.texts, "%s\n", *word);
	prctl(PR_SET_CHILD_SUBREAPER, 1);
	/* From here on, no write can leave a file with the stamp that it has now. */
	model->started = clock_now();
	clock_pass(model->started);

	pid_t command = !signals_watch(false) ? -1
			: problem             ? child_start(child)
					      : start_traced(&tracer, child);

	if (command > 0) {
		if (tracer.listener < 0)
			warn_untraced(model, child, problem);
		*ending = tracer.listener < 0 ? child_wait(command) : serve(&tracer, command);
		signals_unwatch();
		if (reap_others(0) && tracer.listener >= 0) {
			model_incomplete(model, "a process outlives the command");
			listener_abandon(tracer.listener);
		}
		conclude(model);
	}
	io_close(&tracer.listener);
	fast_path_close(&tracer.fast);
	processes_free(&tracer.processes);
	free(tracer.inherited.items);
	return command > 0;
}
