#include "trace.h"

#include "base/diag.h"
#include "conclude.h"
#include "inherited_fds.h"
#include "observe.h"
#include "run/signals.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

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

/* The end of the command may come just before we block. A slow tick gets us out again. */
static bool start_ticking(timer_t *timer)
{
	const struct timespec period = { .tv_nsec = SECOND / 20 };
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

/* A compile makes thousands of stops, so we block in the listener itself, not in poll(). */
static struct ending serve(struct model *model, int listener, pid_t command)
{
	struct observer observer = { .model = model, .listener = listener };
	struct ending ending;
	struct stop stop;
	timer_t timer;
	bool ticking = start_ticking(&timer);

	for (bool ended = false; !ended;) {
		bool stopped = (ticking ||
				io_wait(listener, POLLIN, clock_steady() + SECOND / 20) & POLLIN) &&
			       listener_take(listener, &stop);

		if (stopped) {
			observe(&observer, &stop);
			listener_release(listener, &stop);
		}
		if (!stopped || signals_woken()) {
			signals_clear();
			reap_others(command);
			ended = child_poll(command, &ending);
		}
	}
	if (ticking)
		timer_delete(timer);
	return ending;
}

/* Why a command must not be traced, or NULL. Under a filter a setuid program loses its powers. */
static const char *obstacle(const char *program)
{
	struct stat st;

	if (access("/proc/self/cwd", F_OK) != 0)
		return "/proc is not mounted";
	return stat(program, &st) == 0 && st.st_mode & (S_ISUID | S_ISGID)
		       ? "it is setuid or setgid"
		       : NULL;
}

bool trace(struct model *model, const struct child *child, struct ending *ending)
{
	const char *problem = obstacle(child->program);
	struct inherited_fds inherited_fds = { 0 };
	int listener = -1;

	prctl(PR_SET_CHILD_SUBREAPER, 1);
	if (!signals_watch(false))
		return false;
	pid_t command = problem ? child_start(child) : listener_start(child, &listener);

	if (command < 0)
		return false;
	if (listener < 0) {
		if (!problem)
			problem = errno == EBUSY ? "a tracer is already in place" : strerror(errno);
		model_incomplete(model, "cannot trace: %s", problem);
		diag_warn("%s: %s; running untraced", child->argv[0],
			  model->report.incomplete.data);
	}
	/* The command is held at its exec until we answer, so it has used none of these yet. */
	inherited_fds_list(&inherited_fds);
	*ending = listener < 0 ? child_wait(command) : serve(model, listener, command);
	signals_unwatch();
	if (reap_others(0) && listener >= 0) {
		model_incomplete(model, "a process outlives the command");
		listener_abandon(listener);
	}
	io_close(&listener);
	inherited_fds_check(model, &inherited_fds);
	free(inherited_fds.items);
	conclude(model);
	return true;
}
