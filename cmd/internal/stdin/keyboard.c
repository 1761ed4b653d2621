/*
 * inotify reports each read that gives bytes. It is silent about a read that gives the end of
 * file, and /dev/tty is one file for all terminals. So SIGIO tells us too whether anything came.
 */
#include "stdin/stdin.h"

#include "base/io.h"
#include "base/signals.h"
#include "base/terminal.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <termios.h>

#ifdef __linux__
#include <sys/inotify.h>
#endif

static volatile sig_atomic_t typed, resumed;

static void note_signal(int signal)
{
	if (signal == SIGIO)
		typed = 1;
	else
		resumed = 1;
}

static bool catch_signal(int signal)
{
	const struct sigaction action = { .sa_handler = note_signal, .sa_flags = SA_RESTART };
	sigset_t blocked;

	if (sigprocmask(SIG_BLOCK, NULL, &blocked) != 0)
		return false;
	if (sigismember(&blocked, signal))
		return false;
	if (signals_ignored(signal))
		return false;
	return sigaction(signal, &action, NULL) == 0;
}

static int poll_now(int fd)
{
	return io_wait(fd, POLLIN, 0);
}

static bool is_in_background(int terminal)
{
	pid_t group = tcgetpgrp(terminal);

	return group > 0 && group != getpgrp();
}

struct reads {
	bool by_stdin, by_tty;
};

#ifdef __linux__
static void watch_reads(struct keyboard *keyboard)
{
	keyboard->reads = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
	keyboard->tty_watch = inotify_add_watch(keyboard->reads, "/dev/tty", IN_ACCESS);
	if (keyboard->is_stdin)
		keyboard->stdin_watch =
			inotify_add_watch(keyboard->reads, "/proc/self/fd/0", IN_ACCESS);
}

/* The watches are removed here, since closing with them in place takes milliseconds. */
static struct reads take_reads(const struct keyboard *keyboard)
{
	struct reads reads = { 0 };
	struct inotify_event event;

	inotify_rm_watch(keyboard->reads, keyboard->stdin_watch);
	inotify_rm_watch(keyboard->reads, keyboard->tty_watch);
	while (read(keyboard->reads, &event, sizeof event) == sizeof event) {
		bool lost = event.mask & IN_Q_OVERFLOW, accessed = event.mask & IN_ACCESS;

		if (lost)
			reads.by_stdin = true;
		if (!accessed)
			continue;
		if (event.wd == keyboard->stdin_watch)
			reads.by_stdin = true;
		if (event.wd == keyboard->tty_watch)
			reads.by_tty = true;
	}
	return reads;
}
#else
static void watch_reads(struct keyboard *keyboard)
{
	(void)keyboard;
}

static struct reads take_reads(const struct keyboard *keyboard)
{
	(void)keyboard;
	return (struct reads){ 0 };
}
#endif

void keyboard_watch(struct keyboard *keyboard, bool is_stdin)
{
	const char *path =
		!is_stdin || tcgetpgrp(STDIN_FILENO) > 0 ? "/dev/tty" : ttyname(STDIN_FILENO);
	int fd = path ? io_open(AT_FDCWD, path, O_RDONLY | O_NONBLOCK) : -1;

	keyboard->terminal = fd;
	keyboard->is_stdin = is_stdin;
	keyboard->stdin_watch = keyboard->tty_watch = -1;
	if (fd < 0)
		return;
	watch_reads(keyboard);
	resumed = !catch_signal(SIGCONT);
	typed = 0;
	if (!catch_signal(SIGIO) || fcntl(fd, F_SETOWN, getpid()) != 0 ||
	    fcntl(fd, F_SETFL, O_NONBLOCK | O_ASYNC) != 0)
		typed = 1;
	keyboard->typed_ahead = poll_now(fd);
	keyboard->waiting = pipe_pending(fd);
	keyboard->in_background = is_in_background(fd);
}

bool keyboard_stand_in(struct keyboard *keyboard)
{
	struct pipe_ends ends;
	struct termios modes;
	bool ok = terminal_open(&ends) && tcgetattr(ends.write, &modes) == 0 &&
		  io_write(ends.read, span_from((const char *)&modes.c_cc[VEOF], 1)) &&
		  dup2(ends.write, STDIN_FILENO) == STDIN_FILENO;

	keyboard->stand_in = ends.read;
	io_close(&ends.write);
	return ok;
}

void keyboard_tend(struct keyboard *keyboard)
{
	if (keyboard->stand_in >= 0 && !poll_now(keyboard->terminal))
		io_close(&keyboard->stand_in);
}

bool keyboard_was_read(struct keyboard *keyboard)
{
	const int fd = keyboard->terminal;
	struct termios modes;

	if (fd < 0)
		return keyboard->is_stdin;

	struct reads reads = take_reads(keyboard);
	bool had_input = typed || keyboard->typed_ahead;
	bool unwatched = (keyboard->is_stdin ? keyboard->stdin_watch : keyboard->tty_watch) < 0;

	/* A job that stayed in the background would have been stopped for reading. */
	if (keyboard->in_background && is_in_background(fd) && !resumed)
		return false;
	if (reads.by_stdin || (unwatched && (typed || pipe_pending(fd) != keyboard->waiting)))
		return true;
	/* Left in raw mode, it belongs to a program that is still running, such as a pager. */
	if (tcgetattr(fd, &modes) == 0 && !(modes.c_lflag & ICANON) && !isatty(STDOUT_FILENO))
		return false;
	if (!had_input)
		return false;
	return reads.by_tty || poll_now(fd) != POLLIN;
}

void keyboard_close(struct keyboard *keyboard)
{
	io_close(&keyboard->terminal);
	io_close(&keyboard->reads);
	io_close(&keyboard->stand_in);
}
