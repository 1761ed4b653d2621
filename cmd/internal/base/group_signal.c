#include "base/group_signal.h"

#include "base/io.h"
#include "base/pipe.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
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
