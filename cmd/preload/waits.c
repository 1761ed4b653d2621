/* The C library's calls that collect a child. The tracer is told of each that a signal has killed.
 */
#include "preload.h"

#if PRELOAD_SUPPORTED

#include <dlfcn.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>

/* Shells wait in signal handlers, where dlsym() is not safe. */
static __typeof__(&wait4) next_wait4;
static __typeof__(&waitid) next_waitid;

__attribute__((constructor)) static void find_next(void)
{
	next_wait4 = NEXT(wait4);
	next_waitid = NEXT(waitid);
}

static void tell_death(pid_t child, int signal)
{
	if (signal != SIGPIPE && *preload_setting())
		preload_ask(TELL_DEATH, child, signal);
}

static int check_status(pid_t child, int status)
{
	if (status != -1 && WIFSIGNALED(status))
		tell_death(child, WTERMSIG(status));
	return status;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

EXPORT pid_t wait4(pid_t which, int *status, int options, struct rusage *usage)
{
	int own;
	int *place = status ? status : &own;

	if (!next_wait4)
		find_next();

	pid_t child = next_wait4(which, place, options, usage);

	if (child > 0)
		check_status(child, *place);
	return child;
}

EXPORT pid_t wait3(int *status, int options, struct rusage *usage)
{
	return wait4(-1, status, options, usage);
}

EXPORT pid_t waitpid(pid_t which, int *status, int options)
{
	return wait4(which, status, options, NULL);
}

EXPORT pid_t wait(int *status)
{
	return wait4(-1, status, 0, NULL);
}

EXPORT int waitid(idtype_t kind, id_t which, siginfo_t *info, int options)
{
	if (!next_waitid)
		find_next();

	int result = next_waitid(kind, which, info, options);

	if (result != 0 || !info || !info->si_pid)
		return result;
	if (info->si_code == CLD_KILLED || info->si_code == CLD_DUMPED)
		tell_death(info->si_pid, info->si_status);
	return result;
}

EXPORT int system(const char *command)
{
	int status = NEXT(system)(command);

	return command ? check_status(0, status) : status;
}

EXPORT int pclose(FILE *stream)
{
	return check_status(0, NEXT(pclose)(stream));
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

#endif
