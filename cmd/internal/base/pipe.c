#include "base/pipe.h"

#include "base/io.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>

bool pipe_open(struct pipe_ends *ends)
{
	int fds[2] = { -1, -1 };
	bool ok = system_pipe(fds);

	*ends = (struct pipe_ends){ .read = fds[0], .write = fds[1] };
	return ok;
}

void pipe_close(struct pipe_ends *ends)
{
	io_close(&ends->read);
	io_close(&ends->write);
}

bool pipe_is(int fd)
{
	struct stat st;

	return fstat(fd, &st) == 0 && S_ISFIFO(st.st_mode);
}

ssize_t pipe_peek(int fd, char *data, size_t len)
{
	ssize_t got = recv(fd, data, len, MSG_PEEK | MSG_DONTWAIT);
#ifdef __linux__
	struct pipe_ends copy;

	if (got >= 0 || errno != ENOTSOCK || !pipe_open(&copy))
		return got;
	got = tee(fd, copy.write, len, SPLICE_F_NONBLOCK);
	if (got > 0)
		got = io_read(copy.read, data, (size_t)got);
	pipe_close(&copy);
#endif
	return got;
}

size_t pipe_line_piece(int fd, struct span bytes)
{
	size_t len = PIPE_BUF;

	if (bytes.len <= PIPE_BUF || bytes.data[bytes.len - 1] != '\n' || !pipe_is(fd))
		return bytes.len;
	while (len && bytes.data[len - 1] != '\n')
		len--;
	return len ? len : bytes.len;
}

bool pipe_write_lines(int fd, struct span bytes)
{
	for (size_t len; bytes.len; bytes = span_after(bytes, len)) {
		len = pipe_line_piece(fd, bytes);
		if (!io_write(fd, span_from(bytes.data, len)))
			return false;
	}
	return true;
}

void pipe_widen(int fd)
{
#ifdef F_SETPIPE_SZ
	int size = fcntl(fd, F_GETPIPE_SZ);

	if (size > 0 && size < (int)MIB && fcntl(fd, F_SETPIPE_SZ, (int)MIB) < 0)
		fcntl(fd, F_SETPIPE_SZ, LARGER(size, 64 * (int)KIB));
#else
	(void)fd;
#endif
}

bool pipe_narrow(int fd)
{
#ifdef F_SETPIPE_SZ
	return fcntl(fd, F_SETPIPE_SZ, 4 * (int)KIB) >= 0;
#else
	(void)fd;
	errno = ENOSYS;
	return false;
#endif
}

bool pipe_is_narrow(int fd)
{
#ifdef F_GETPIPE_SZ
	return fcntl(fd, F_GETPIPE_SZ) == sysconf(_SC_PAGESIZE);
#else
	(void)fd;
	return false;
#endif
}

size_t pipe_pending(int fd)
{
	int count = 0;

	return ioctl(fd, FIONREAD, &count) == 0 ? (size_t)count : 0;
}

union one_descriptor {
	struct cmsghdr header;
	char room[sizeof(struct cmsghdr) + 16];
};

bool pipe_send_descriptor(int socket, struct span bytes, int fd, int flags)
{
	union one_descriptor control = { .room = "" };
	struct iovec part = { .iov_base = (char *)bytes.data, .iov_len = bytes.len };
	struct msghdr message = { .msg_iov = &part, .msg_iovlen = 1 };
	ssize_t put;

	if (fd >= 0) {
		control.header.cmsg_len = CMSG_LEN(sizeof fd);
		control.header.cmsg_level = SOL_SOCKET;
		control.header.cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(&control.header), &fd, sizeof fd);
		message.msg_control = &control;
		message.msg_controllen = CMSG_SPACE(sizeof fd);
	}
	do
		put = sendmsg(socket, &message, flags | MSG_NOSIGNAL);
	while (put < 0 && errno == EINTR);
	return put == (ssize_t)bytes.len;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): recvmsg() writes there */
bool pipe_receive_descriptor(int socket, char *data, size_t len, int *fd)
{
	union one_descriptor control = { .room = "" };
	struct iovec part = { .iov_base = data, .iov_len = len };
	struct msghdr message = { .msg_iov = &part,
				  .msg_iovlen = 1,
				  .msg_control = &control,
				  .msg_controllen = sizeof control };
	ssize_t got;

	do
		got = recvmsg(socket, &message, MSG_WAITALL);
	while (got < 0 && errno == EINTR);
	*fd = -1;
	if (control.header.cmsg_type == SCM_RIGHTS) {
		memcpy(fd, CMSG_DATA(&control.header), sizeof *fd);
		fcntl(*fd, F_SETFD, FD_CLOEXEC);
	}
	return got == (ssize_t)len;
}
