#include "base/group_signal.h"

#include "base/io.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/prctl.h>
#endif

static pid_t watcher;
static int watcher_socket = -1;

static _Noreturn void answer_queries(int line)
{
	char asked;

#ifdef __linux__
	prctl(PR_SET_NAME, "(watcher)"); /* so that killall does not look like a group signal */
#endif
	io_close_others(0, &line, 1);
	while (io_read(line, &asked, 1) == 1) {
		sigset_t wanted, pending;
		int taken;

		sigemptyset(&wanted);
		sigaddset(&wanted, asked);
		char seen = (char)(sigpending(&pending) == 0 && sigismember(&pending, asked) == 1 &&
				   sigwait(&wanted, &taken) == 0);

		io_write(line, span_from(&seen, 1));
	}
	_exit(0);
}

void group_signal_start(void)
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

bool group_signal_arrived(int signal)
{
	struct pollfd answer = { .fd = watcher_socket, .events = POLLIN };
	char byte = (char)signal;

	return send(watcher_socket, &byte, 1, MSG_NOSIGNAL) == 1 && poll(&answer, 1, 1000) == 1 &&
	       read(watcher_socket, &byte, 1) == 1 && byte;
}

void group_signal_forget(void)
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
