#include "run/restore.h"

#include "base/signals.h"

#include <signal.h>

static const int interrupts[] = { SIGHUP, SIGINT, SIGQUIT, SIGTERM };

static unsigned holds;
static sigset_t mask_before;

void interrupts_hold(void)
{
	sigset_t held;

	if (holds++)
		return;
	sigemptyset(&held);
	for (size_t i = 0; i < COUNT(interrupts); i++)
		sigaddset(&held, interrupts[i]);
	sigprocmask(SIG_BLOCK, &held, &mask_before);
}

void interrupts_release(void)
{
	if (!--holds)
		sigprocmask(SIG_SETMASK, &mask_before, NULL);
}

bool interrupts_pending(void)
{
	sigset_t pending;

	if (sigpending(&pending) != 0)
		return false;
	for (size_t i = 0; i < COUNT(interrupts); i++) {
		int signal = interrupts[i];

		/* One that our caller blocks or ignores is pending too, but will do nothing. */
		if (sigismember(&pending, signal) && !sigismember(&mask_before, signal) &&
		    !signals_ignored(signal))
			return true;
	}
	return false;
}
