#include "run/witness.h"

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

static pid_t witness;
static int witness_line = -1;

static _Noreturn void bear_witness(int line)
{
	char asked;

#ifdef __linux__
	prctl(PR_SET_NAME, "(witness)"); /* so that killall does not look like a group signal */
#endif
	io_close_others(0, &line, 1);
	while (io_read(line, &asked, 1) == 1) {
		sigset_t wanted;

		sigemptyset(&wanted);
		sigaddset(&wanted, asked);
		char seen = (char)(sigtimedwait(&wanted, NULL, &(struct timespec){ 0 }) == asked);

		io_write(line, (struct span){ &seen, 1 });
	}
	_exit(0);
}

void witness_call(void)
{
	int line[2];

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, line) != 0)
		return;
	witness = fork();
	if (witness == 0)
		bear_witness(line[1]);
	witness_line = line[0];
	close(line[1]);
}

bool witness_saw(int signal)
{
	struct pollfd answer = { .fd = witness_line, .events = POLLIN };
	char byte = (char)signal;

	return send(witness_line, &byte, 1, MSG_NOSIGNAL) == 1 && poll(&answer, 1, 1000) == 1 &&
	       read(witness_line, &byte, 1) == 1 && byte;
}

void witness_forget(void)
{
	io_close(&witness_line);
	witness = 0;
}

void witness_dismiss(void)
{
	if (witness > 0 && kill(witness, SIGKILL) == 0)
		while (waitpid(witness, NULL, 0) < 0 && errno == EINTR)
			;
	witness_forget();
}
