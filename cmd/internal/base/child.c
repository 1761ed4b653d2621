#include "base/child.h"

#include "base/io.h"
#include "base/pipe.h"
#include "base/signals.h"
#include "base/strvec.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/prctl.h>
#endif

/* Whoever kills us outright means to kill the command. */
static void die_with(pid_t parent)
{
#ifdef __linux__
	prctl(PR_SET_PDEATHSIG, SIGKILL);
#endif
	if (getppid() != parent)
		raise(SIGKILL);
}

pid_t child_fork(void)
{
	pid_t parent = getpid();
	sigset_t all, before;

	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &before);
	pid_t pid = fork();

	if (pid == 0)
		die_with(parent);
	if (pid > 0)
		signals_adopt(pid);
	if (pid != 0 || !signals_forget())
		sigprocmask(SIG_SETMASK, &before, NULL);
	return pid;
}

static bool put_at(int fd, int place)
{
	int null = fd == CHILD_NULL ? io_open(AT_FDCWD, "/dev/null", O_RDWR) : -1;
	bool ok = fd == place || dup2(fd == CHILD_NULL ? null : fd, place) == place;

	io_close(&null);
	return ok;
}

bool child_take_streams(struct child *child)
{
	for (int i = 0; i < (int)COUNT(child->fds); i++) {
		if (!put_at(child->fds[i], i))
			return false;
		child->fds[i] = i;
	}
	return true;
}

void child_exec(const struct child *child)
{
	struct strvec argv = { 0 };
	struct child placed = *child;

	if (!child_take_streams(&placed))
		return;
	signals_restore_inherited();
	execv(child->program, child->argv);
	if (errno != ENOEXEC)
		return;
	strvec_add(&argv, "/bin/sh");
	strvec_add(&argv, child->program);
	strvec_add_all(&argv, child->argv + 1);
	execv(argv.items[0], argv.items);
	strvec_free(&argv);
	errno = ENOEXEC;
}

pid_t child_launch(const struct child *child, void (*become)(const struct child *child, int line))
{
	struct pipe_ends failure;
	uint8_t error = 0;
	pid_t pid = pipe_open(&failure) ? child_fork() : -1;

	if (pid == 0) {
		become(child, failure.write);
		error = (uint8_t)errno;
		io_write(failure.write, span_from((char *)&error, 1));
		_exit(127);
	}
	io_close(&failure.write);
	if (pid > 0 && io_read(failure.read, (char *)&error, 1) == 1) {
		child_wait(pid);
		pid = -1;
		errno = error;
	}
	io_close(&failure.read);
	return pid;
}

static void exec_closing(const struct child *child, int line)
{
	(void)line; /* it is close-on-exec */
	child_exec(child);
}

pid_t child_start(const struct child *child)
{
	return child_launch(child, exec_closing);
}

/* The child is disowned while its id is still taken, so that no signal can reach a stranger. */
static bool collect(pid_t pid, int flags, struct ending *ending)
{
	siginfo_t info = { 0 };
	int result;

	do
		result = waitid(P_PID, (id_t)pid, &info, WEXITED | WNOWAIT | flags);
	while (result != 0 && errno == EINTR);
	if (result == 0 && !info.si_pid)
		return false;
	signals_disown(pid);
	waitpid(pid, NULL, WNOHANG);
	if (result != 0)
		*ending = (struct ending){ .status = 125 };
	else if (info.si_code == CLD_EXITED)
		*ending = (struct ending){ .status = info.si_status };
	else
		*ending =
			(struct ending){ .status = 128 + info.si_status, .signal = info.si_status };
	return true;
}

struct ending child_wait(pid_t pid)
{
	struct ending ending = { 0 };

	collect(pid, 0, &ending);
	return ending;
}

bool child_poll(pid_t pid, struct ending *ending)
{
	return collect(pid, WNOHANG, ending);
}

static void let_go(const int *keep, size_t count)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
		size_t at = 0;

		while (at < count && keep[at] != fd)
			at++;
		if (at == count)
			put_at(CHILD_NULL, fd);
	}
	io_close_others(STDERR_FILENO + 1, keep, count);
}

/* The middle process lets go of everything, so all that is done by the time we return. */
bool child_detach(bool new_session, const int *keep, size_t count)
{
	pid_t pid = fork();

	if (pid > 0)
		child_wait(pid);
	if (pid != 0)
		return false;
	signals_forget();
	if (new_session)
		setsid();
	let_go(keep, count);
	if (fork() != 0)
		_exit(0);
	return true;
}

int child_conclude(struct ending ending)
{
	if (ending.signal)
		signals_die(ending.signal);
	return ending.status;
}
