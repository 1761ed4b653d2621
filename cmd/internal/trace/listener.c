#include "trace/listener.h"

#include "base/diag.h"
#include "base/io.h"
#include "base/program.h"
#include "trace/calls.h"
#include "trace/filter.h"

#include <errno.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

/* From Linux 5.19 and 6.6, which the headers may predate. */
#define WAIT_KILLABLE_RECV (1UL << 5)
#define NOTIF_SET_FLAGS SECCOMP_IOW(4, __u64)
#define SYNC_WAKE_UP 1UL

union one_descriptor {
	struct cmsghdr header;
	char room[CMSG_SPACE(sizeof(int))];
};

/* Older kernels take the filter, but cannot let a call go ahead, or say when nobody is left. */
static bool kernel_will_do(void)
{
	struct utsname system;
	char *end;

	if (uname(&system) != 0)
		return false;
	long major = strtol(system.release, &end, 10), minor = *end ? strtol(end + 1, NULL, 10) : 0;

	errno = ENOSYS;
	return major > 5 || (major == 5 && minor >= 8);
}

static int try_filter(const struct sock_fprog *filter)
{
	const unsigned long flags =
		SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW;
	long fd = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags | WAIT_KILLABLE_RECV, filter);

	if (fd < 0 && errno == EINVAL)
		fd = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, filter);
	return (int)fd;
}

/* Giving up new privileges disarms setuid programs, so it is done only where it must be. */
static int install_filter(struct span program)
{
	const struct sock_fprog filter = { .len = (unsigned short)(program.len /
								   sizeof *filter.filter),
					   .filter = (void *)program.data };
	int fd = kernel_will_do() ? try_filter(&filter) : -1;

	if (fd < 0 && errno == EACCES && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0)
		fd = try_filter(&filter);
	return fd;
}

/* Send the listener, or else the errno that explains its absence. */
static void send_listener(int line, int listener)
{
	int error = errno;
	union one_descriptor control = { { .cmsg_len = CMSG_LEN(sizeof listener),
					   .cmsg_level = SOL_SOCKET,
					   .cmsg_type = SCM_RIGHTS } };
	struct msghdr message = { .msg_iov = &(struct iovec){ .iov_base = &error,
							      .iov_len = sizeof error },
				  .msg_iovlen = 1 };

	if (listener >= 0) {
		memcpy(CMSG_DATA(&control.header), &listener, sizeof listener);
		message.msg_control = &control;
		message.msg_controllen = sizeof control;
	}
	sendmsg(line, &message, HANDOVER_FLAGS);
}

static int receive_listener(int line)
{
	int error = EPIPE, listener = -1;
	union one_descriptor control = { { 0 } };
	struct msghdr message = { .msg_iov = &(struct iovec){ .iov_base = &error,
							      .iov_len = sizeof error },
				  .msg_iovlen = 1,
				  .msg_control = &control,
				  .msg_controllen = sizeof control };

	while (recvmsg(line, &message, MSG_CMSG_CLOEXEC) < 0 && errno == EINTR)
		;
	if (control.header.cmsg_type == SCM_RIGHTS)
		memcpy(&listener, CMSG_DATA(&control.header), sizeof listener);
	/* Tracer and tracee take turns, so handing over on one processor is far quicker. */
	if (listener >= 0)
		ioctl(listener, NOTIF_SET_FLAGS, SYNC_WAKE_UP);
	errno = error;
	return listener;
}

pid_t listener_start(const struct child *child, struct span filter, bool preloads, int *listener)
{
	int line[2];

	*listener = -1;
	if (!system_socket_pair(line))
		return -1;
	pid_t pid = child_fork();

	if (pid == 0) {
		int own = install_filter(filter);

		send_listener(line[1], own);
		if (own < 0 && preloads)
			unsetenv("LD_PRELOAD");
		io_close(&own);
		child_exec(child);
		diag_errno(child->argv[0]);
		_exit(program_failure_status(errno));
	}
	io_close(&line[1]);
	if (pid > 0)
		*listener = receive_listener(line[0]);
	io_close(&line[0]);
	return pid;
}

bool listener_take(int listener, struct stop *stop)
{
	struct seccomp_notif notice = { 0 };

	if (ioctl(listener, IOCTL_REQUEST(SECCOMP_IOCTL_NOTIF_RECV), &notice) != 0)
		return false;
	*stop = (struct stop){ .id = notice.id,
			       .thread = (pid_t)notice.pid,
			       .native = notice.data.arch == NATIVE_ARCH,
			       .number = (uint32_t)notice.data.nr };
	memcpy(stop->args, notice.data.args, sizeof stop->args);
	return true;
}

uint64_t stop_argument(const struct stop *stop, unsigned number)
{
	return number && number <= COUNT(stop->args) ? stop->args[number - 1] : 0;
}

static bool send_answer(int listener, struct seccomp_notif_resp answer)
{
	while (ioctl(listener, IOCTL_REQUEST(SECCOMP_IOCTL_NOTIF_SEND), &answer) != 0)
		if (errno != EINTR)
			return false;
	return true;
}

bool listener_release(int listener, const struct stop *stop)
{
	return send_answer(
		listener, (struct seccomp_notif_resp){ .id = stop->id,
						       .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE });
}

void listener_answer(int listener, const struct stop *stop, int64_t result)
{
	send_answer(listener, (struct seccomp_notif_resp){ .id = stop->id, .val = result });
}

void listener_abandon(int listener)
{
	struct stop stop;

	if (!child_detach(true, &listener, 1))
		return;
	while (io_wait(listener, POLLIN, FOREVER) & POLLIN)
		if (listener_take(listener, &stop))
			listener_release(listener, &stop);
	_exit(0);
}
