#include "base/signals.h"

#include "base/io.h"
#include "base/pipe.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/prctl.h>
#endif

/* A question about a signal; or with signal 0, a descriptor to keep. */
struct message {
	int signal;
	group_signal_heir *heir; /* the watcher is a fork, so the address holds there too */
};

static pid_t watcher;
static int watcher_socket = -1;

static bool take_if_pending(int signal)
{
	sigset_t wanted, pending;
	int taken;

	sigemptyset(&wanted);
	sigaddset(&wanted, signal);
	return sigpending(&pending) == 0 && sigismember(&pending, signal) == 1 &&
	       sigwait(&wanted, &taken) == 0;
}

/* An orderly end kills the watcher. So if the line closes, its parent has been killed. */
static _Noreturn void answer_queries(int line)
{
	struct message message;
	group_signal_heir *heir = NULL;
	int kept = -1, fd;

#ifdef __linux__
	prctl(PR_SET_NAME, "(watcher)"); /* so that killall does not look like a group signal */
#endif
	io_close_others(0, &line, 1);
	while (pipe_receive_descriptor(line, (char *)&message, sizeof message, &fd)) {
		if (message.signal) {
			char seen = (char)take_if_pending(message.signal);

			io_write(line, span_from(&seen, 1));
		} else {
			heir = message.heir;
			kept = fd;
		}
	}
	if (heir && kept >= 0)
		heir(kept);
	_exit(0);
}

static bool tell_watcher(int signal, group_signal_heir *heir, int fd)
{
	struct message message;

	memset(&message, 0, sizeof message);
	message.signal = signal;
	message.heir = heir;
	return pipe_send_descriptor(watcher_socket, span_from((char *)&message, sizeof message), fd,
				    0);
}

/* Every signal must be blocked meanwhile. */
static void group_signal_start(void)
{
	int line[2];

	if (!system_socket_pair(line))
		return;
	watcher = fork();
	if (watcher == 0)
		answer_queries(line[1]);
	watcher_socket = line[0];
	close(line[1]);
}

/* Whether a signal has reached the group; false if there is no watcher. Safe in a handler. */
static bool group_signal_arrived(int signal)
{
	struct pollfd answer = { .fd = watcher_socket, .events = POLLIN };
	char byte;

	return tell_watcher(signal, NULL, -1) && poll(&answer, 1, 1000) == 1 &&
	       read(watcher_socket, &byte, 1) == 1 && byte;
}

void group_signal_bequeath(int fd, group_signal_heir *heir)
{
	tell_watcher(0, heir, fd);
}

pid_t group_signal_watcher(void)
{
	return watcher;
}

/* In a forked process: leave the watcher to the parent. */
static void group_signal_forget(void)
{
	io_close(&watcher_socket);
	watcher = 0;
}

void group_signal_stop(void)
{
	if (watcher > 0 && kill(watcher, SIGKILL) == 0)
		while (waitpid(watcher, NULL, 0) < 0 && errno == EINTR)
			;
	group_signal_forget();
}

static const int passed_on[] = { SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM };

static volatile sig_atomic_t caught, woken;
static volatile sig_atomic_t children[MOST_CHILDREN];
static struct pipe_ends wakeup = { .read = -1, .write = -1 };
static sigset_t first_mask;
static bool child_was_ignored, hurries;

static void set_handler(int signal, void (*handler)(int))
{
	struct sigaction action = { .sa_handler = handler, .sa_flags = SA_NOCLDSTOP };

	sigfillset(&action.sa_mask);
	sigaction(signal, &action, NULL);
}

bool signals_ignored(int signal)
{
	struct sigaction action;

	return sigaction(signal, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
}

static void set_unless_ignored(int signal, void (*handler)(int))
{
	if (!signals_ignored(signal))
		set_handler(signal, handler);
}

static void wake(int signal)
{
	int saved = errno;
	ssize_t put = wakeup.write < 0 ? 0 : write(wakeup.write, "", 1);

	woken = 1;
	(void)signal, (void)put; /* a full pipe is awake already */
	errno = saved;
}

void signals_init(void)
{
	/* A handler, unlike SIG_IGN, does not pass to the command. */
	set_unless_ignored(SIGPIPE, wake);
	set_unless_ignored(SIGXFSZ, wake);
	if (signals_ignored(SIGCHLD)) {
		child_was_ignored = true;
		set_handler(SIGCHLD, SIG_DFL);
	}
}

/* Without a watcher every signal is passed on, which errs on the side of twice. */
static void pass_on(int signal)
{
	int saved = errno;
	bool group = group_signal_arrived(signal);

	caught = signal;
	if (hurries)
		io_hurry();
	for (size_t i = 0; i < COUNT(children); i++)
		if (children[i] && (!group || getpgid(children[i]) != getpgrp()))
			kill(children[i], signal);
	wake(signal);
	errno = saved;
}

bool signals_watch(bool hurry)
{
	sigset_t mask;

	if (wakeup.read >= 0)
		return true;
	hurries = hurry;
	if (!pipe_open(&wakeup))
		return false;
	io_set_nonblocking(wakeup.read);
	io_set_nonblocking(wakeup.write);
	sigfillset(&mask);
	sigprocmask(SIG_BLOCK, &mask, &first_mask);
	group_signal_start();
	for (size_t i = 0; i < COUNT(passed_on); i++)
		set_unless_ignored(passed_on[i], pass_on);
	set_handler(SIGCHLD, wake);
	mask = first_mask;
	sigdelset(&mask, SIGCHLD);
	sigprocmask(SIG_SETMASK, &mask, NULL);
	return true;
}

static void stop_watching(void)
{
	for (size_t i = 0; i < COUNT(passed_on); i++)
		set_unless_ignored(passed_on[i], SIG_DFL);
	set_handler(SIGCHLD, SIG_DFL);
	sigprocmask(SIG_SETMASK, &first_mask, NULL);
	pipe_close(&wakeup);
}

void signals_unwatch(void)
{
	if (wakeup.read < 0)
		return;
	stop_watching();
	group_signal_stop();
}

bool signals_forget(void)
{
	caught = 0;
	for (size_t i = 0; i < COUNT(children); i++)
		if (children[i])
			children[i] = 0;
	if (wakeup.read < 0)
		return false;
	stop_watching();
	group_signal_forget();
	return true;
}

void signals_restore_inherited(void)
{
	if (child_was_ignored)
		set_handler(SIGCHLD, SIG_IGN);
}

static void replace_child(pid_t old, pid_t new)
{
	for (size_t i = 0; i < COUNT(children); i++) {
		if (children[i] == old) {
			children[i] = new;
			return;
		}
	}
}

void signals_adopt(pid_t child)
{
	sigset_t pending;

	replace_child(0, child);
	if (caught)
		kill(child, caught);

	/* One that was sent to the group during the fork may have come before the child did. */
	if (wakeup.read < 0 || sigpending(&pending) != 0)
		return;
	for (size_t i = 0; i < COUNT(passed_on); i++)
		if (sigismember(&pending, passed_on[i]) == 1 &&
		    !sigismember(&first_mask, passed_on[i]))
			kill(child, passed_on[i]);
}

void signals_disown(pid_t child)
{
	replace_child(child, 0);
}

int signals_caught(void)
{
	return caught;
}

int signals_fd(void)
{
	return wakeup.read;
}

bool signals_woken(void)
{
	return woken;
}

void signals_clear(void)
{
	char bytes[64];

	woken = 0;
	while (read(wakeup.read, bytes, sizeof bytes) == sizeof bytes)
		;
}

void signals_die(int signal)
{
	sigset_t only;

	setrlimit(RLIMIT_CORE, &(struct rlimit){ 0 });
	set_handler(signal, SIG_DFL);
	sigemptyset(&only);
	sigaddset(&only, signal);
	sigprocmask(SIG_UNBLOCK, &only, NULL);
	raise(signal);
}
