/*
 * On the line, the agent sends a greeting. The stand-in sends a number with each descriptor, one
 * more with its directory, then its settings, and then its strings. The new process sends its id,
 * and in the end the agent sends how that ended.
 */
#include "trace/watch/stand_in.h"

#include "base/buf.h"
#include "base/diag.h"
#include "base/dir.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/pipe.h"
#include "base/program.h"
#include "base/signals.h"
#include "base/strvec.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

static const char greeting[] = "gts-cache stand-in 1";

enum { CANNOT_RUN = 126 };

/* What a program inherits through exec, but for descriptors and strings. */
struct inheritance {
	sigset_t blocked, ignored;
	struct rlimit limits[RLIM_NLIMITS];
	mode_t umask;
	int niceness;
	pid_t group, session;
	size_t arguments; /* how many of the strings are arguments; the rest are variables */
	size_t strings_size;
};

/* From the program's side: first that it has started, unless it could not, and then its end. */
struct news {
	pid_t started; /* or 0 */
	struct ending ending;
};

#define BYTES_OF(value) span_from((const char *)&(value), sizeof(value))

static bool receive(int line, char *data, size_t len)
{
	int none;

	return pipe_receive_descriptor(line, data, len, &none);
}

/* Put each descriptor under the stand-in's number for it. The line moves out of the way. */
static bool take_descriptors(int *line)
{
	int number, fd;

	io_close_others(0, line, 1);
	while (pipe_receive_descriptor(*line, (char *)&number, sizeof number, &fd) && fd >= 0) {
		if (number == AT_FDCWD)
			return fchdir(fd) == 0 && close(fd) == 0;
		if (number == *line)
			*line = fcntl(*line, F_DUPFD_CLOEXEC, number + 1);
		if (fd != number && (dup2(fd, number) != number || close(fd) != 0))
			return false;
		fcntl(number, F_SETFD, 0);
	}
	return false;
}

static void take_inheritance(const struct inheritance *from)
{
	umask(from->umask);
	setpriority(PRIO_PROCESS, 0, from->niceness);
	for (size_t i = 0; i < COUNT(from->limits); i++)
		setrlimit((uint8_t)i, &from->limits[i]);
	for (int number = 1; number < NSIG; number++)
		signal(number, sigismember(&from->ignored, number) == 1 ? SIG_IGN : SIG_DFL);
	if (from->session == getsid(0))
		setpgid(0, from->group);
	else
		setsid();
}

static _Noreturn void become_program(const char *program, int line)
{
	struct inheritance from;
	struct strvec argv = { 0 }, environment = { 0 };
	char *none[] = { NULL };
	struct rlimit files;
	const struct news news = { .started = getpid() };

	/* The stand-in may have raised its limit, and used the room. */
	getrlimit(RLIMIT_NOFILE, &files);
	files.rlim_cur = files.rlim_max;
	setrlimit(RLIMIT_NOFILE, &files);
	if (!take_descriptors(&line) || !receive(line, (char *)&from, sizeof from))
		_exit(CANNOT_RUN);

	char *strings = mem_array(from.strings_size, 1);

	if (!receive(line, strings, from.strings_size))
		_exit(CANNOT_RUN);
	for (struct wire in = { .rest = span_from(strings, from.strings_size) }; wire_more(&in);)
		strvec_add(argv.len < from.arguments ? &argv : &environment, wire_string(&in));
	take_inheritance(&from);
	io_write(line, BYTES_OF(news));
	sigprocmask(SIG_SETMASK, &from.blocked, NULL);
	execve(program, argv.len ? argv.items : none, environment.len ? environment.items : none);
	diag_errno(program);
	_exit(program_failure_status(errno));
}

/* Whoever kills the stand-in outright means to kill the program. */
static _Noreturn void serve_as_agent(const char *program, int line)
{
	struct news news = { .ending.status = CANNOT_RUN };
	struct signalfd_siginfo unused;
	sigset_t signals;

	sigfillset(&signals);
	sigprocmask(SIG_SETMASK, &signals, NULL);
	sigemptyset(&signals);
	sigaddset(&signals, SIGCHLD);

	struct pollfd watches[] = { { .fd = signalfd(-1, &signals, SFD_NONBLOCK),
				      .events = POLLIN },
				    { .fd = line, .events = POLLRDHUP } };
	pid_t pid = watches[0].fd < 0 ? -1 : fork();

	if (pid == 0)
		become_program(program, line);
	while (pid > 0 && !child_poll(pid, &news.ending)) {
		poll(watches, COUNT(watches), -1);
		if (watches[0].revents)
			io_read(watches[0].fd, (char *)&unused, sizeof unused);
		if (watches[1].revents) {
			kill(pid, SIGKILL);
			_exit(0);
		}
	}
	io_write(line, BYTES_OF(news));
	_exit(0);
}

int stand_in_start_agent(const char *program)
{
	int line[2];

	if (!system_socket_pair(line))
		return -1;
	io_write(line[0], BYTES_OF(greeting));
	if (child_detach(false, &line[0], 1))
		serve_as_agent(program, line[0]);
	io_close(&line[0]);
	return line[1];
}

static bool is_line(int fd)
{
	char start[sizeof greeting];

	return recv(fd, start, sizeof start, MSG_PEEK | MSG_DONTWAIT) == sizeof start &&
	       memcmp(start, greeting, sizeof start) == 0 && receive(fd, start, sizeof start);
}

/* Send our descriptors and directory, and close the former. Returns the line, or -1. */
static int hand_over_descriptors(void)
{
	struct dir_list list = { 0 };
	const int directory_number = AT_FDCWD;
	int line = -1;

	dir_list(&list, AT_FDCWD, "/proc/self/fd", 0);
	for (size_t i = 0; line < 0 && i < list.len; i++) {
		int fd = (int)strtol(list.items[i].name, NULL, 10);

		if (is_line(fd))
			line = fd;
	}
	for (size_t i = 0; line >= 0 && i < list.len; i++) {
		int fd = (int)strtol(list.items[i].name, NULL, 10);

		if (fd != line && fcntl(fd, F_GETFD) == 0)
			pipe_send_descriptor(line, BYTES_OF(fd), fd, 0);
	}
	dir_list_free(&list);
	if (line < 0)
		return -1;
	io_close_others(0, &line, 1);

	int directory = dir_open(AT_FDCWD, "/proc/self/cwd", 0);

	pipe_send_descriptor(line, BYTES_OF(directory_number), directory, 0);
	io_close(&directory);
	return line;
}

static void note_inheritance(struct inheritance *own)
{
	memset(own, 0, sizeof *own);
	sigprocmask(SIG_BLOCK, NULL, &own->blocked);
	for (int number = 1; number < NSIG; number++)
		if (signals_ignored(number))
			sigaddset(&own->ignored, number);
	for (size_t i = 0; i < COUNT(own->limits); i++)
		getrlimit((uint8_t)i, &own->limits[i]);
	own->umask = umask(0);
	own->niceness = getpriority(PRIO_PROCESS, 0);
	own->group = getpgrp();
	own->session = getsid(0);
}

struct ending stand_in_act(char *const *argv)
{
	const struct ending failure = { .status = CANNOT_RUN };
	struct inheritance own;
	struct buf strings = { 0 };
	struct news news;

	note_inheritance(&own);

	int line = hand_over_descriptors();

	if (line < 0) {
		diag("is started by the tracer, and is of no use by itself");
		return failure;
	}
	for (; argv[own.arguments]; own.arguments++)
		wire_put_string(&strings, argv[own.arguments]);
	for (char **variable = environ; *variable; variable++)
		wire_put_string(&strings, *variable);
	own.strings_size = strings.len;
	signals_init();
	signals_watch(false);

	bool ok = io_write(line, BYTES_OF(own)) && io_write(line, buf_span(&strings)) &&
		  receive(line, (char *)&news, sizeof news);

	if (ok && news.started) {
		const pid_t program = news.started;

		signals_adopt(program);
		ok = receive(line, (char *)&news, sizeof news);
		signals_disown(program);
	}
	signals_unwatch();
	buf_free(&strings);
	return ok ? news.ending : failure;
}
