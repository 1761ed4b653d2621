#include "base/io.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#if FAST_PATHS
#include <sys/syscall.h>
#endif

static volatile sig_atomic_t hurried;

int io_open(int dir, const char *path, int flags)
{
	int fd;

	do
		fd = openat(dir, path, flags | O_CLOEXEC | O_NOCTTY, flags & O_EXCL ? 0600 : 0666);
	while (fd < 0 && errno == EINTR);
	return fd;
}

void io_close(int *fd)
{
	int saved = errno;

	if (*fd >= 0)
		close(*fd);
	*fd = -1;
	errno = saved;
}

int io_wait(int fd, short events, nanos deadline)
{
	struct pollfd watch = { .fd = fd, .events = events };
	int ready;

	do
		ready = poll(&watch, 1, clock_timeout(deadline));
	while (ready < 0 && errno == EINTR);
	return ready > 0 ? watch.revents : 0;
}

ssize_t io_read(int fd, char *data, size_t len)
{
	ssize_t got;

	do
		got = read(fd, data, len);
	while (got < 0 && (errno == EINTR || (errno == EAGAIN && io_wait(fd, POLLIN, FOREVER))));
	return got;
}

ssize_t io_read_at(int fd, char *data, size_t len, uint64_t offset)
{
	size_t done = 0;

	while (done < len) {
		ssize_t got = pread(fd, data + done, len - done, (off_t)(offset + done));

		if (got == 0)
			break;
		if (got > 0)
			done += (size_t)got;
		else if (errno != EINTR)
			return -1;
	}
	return (ssize_t)done;
}

bool io_exceeds(int fd, uint64_t limit)
{
	struct stat st;

	return fstat(fd, &st) == 0 && S_ISREG(st.st_mode) && (uint64_t)st.st_size > limit;
}

bool io_read_all(int fd, struct buf *out, size_t limit)
{
	size_t start = out->len;

	if (io_exceeds(fd, limit)) {
		errno = EFBIG;
		return false;
	}
	for (;;) {
		if (out->cap - out->len < 2 && !buf_try_reserve(out, 4 * KIB))
			return false;
		ssize_t got = io_read(fd, out->data + out->len, out->cap - out->len - 1);

		if (got <= 0)
			return got == 0;
		buf_resize(out, out->len + (size_t)got);
		if (out->len - start > limit) {
			errno = EFBIG;
			return false;
		}
	}
}

bool io_read_file(const char *path, struct buf *out, size_t limit)
{
	int fd = io_open(AT_FDCWD, path, O_RDONLY);
	bool ok = fd >= 0 && io_read_all(fd, out, limit);

	io_close(&fd);
	return ok;
}

bool io_stream(int fd, uint64_t offset, struct sink *sink)
{
	char chunk[IO_CHUNK];

	for (;;) {
		ssize_t got = io_read_at(fd, chunk, sizeof chunk, offset);

		if (got < 0 || !sink->take(sink, span_from(chunk, (size_t)got)))
			return false;
		if ((size_t)got < sizeof chunk)
			return true;
		offset += (uint64_t)got;
	}
}

void io_hurry(void)
{
	hurried = 1;
}

bool io_hurried(void)
{
	return hurried;
}

ssize_t io_write_some(int fd, struct span bytes)
{
	if (hurried && !io_wait(fd, POLLOUT, clock_steady() + SECOND / 10)) {
		errno = ECANCELED;
		return -1;
	}
	ssize_t put = write(fd, bytes.data, hurried ? SMALLER(bytes.len, PIPE_BUF) : bytes.len);

	if (put >= 0 || (errno != EINTR && errno != EAGAIN))
		return put;
	if (errno == EAGAIN)
		io_wait(fd, POLLOUT, clock_steady() + SECOND / 10);
	return 0;
}

bool io_write(int fd, struct span bytes)
{
	while (bytes.len) {
		ssize_t put = io_write_some(fd, bytes);

		if (put < 0)
			return false;
		bytes = span_after(bytes, (size_t)put);
	}
	return true;
}

void io_set_nonblocking(int fd)
{
	fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) | O_NONBLOCK);
}

static void close_between(int first, int last)
{
#if FAST_PATHS && defined(SYS_close_range)
	if (first > last || syscall(SYS_close_range, first, last, 0) == 0)
		return;
#endif
	long limit = sysconf(_SC_OPEN_MAX);

	for (int fd = first; fd <= last && fd < SMALLER(limit, 65536); fd++)
		close(fd);
}

void io_close_others(int first, const int *keep, size_t count)
{
	for (;;) {
		int next = INT_MAX;

		for (size_t i = 0; i < count; i++)
			if (keep[i] >= first)
				next = SMALLER(next, keep[i]);
		close_between(first, next - 1);
		if (next == INT_MAX)
			return;
		first = next + 1;
	}
}

bool io_guard_standard(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 &&
		    io_open(AT_FDCWD, "/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) != fd)
			return false;
	return true;
}

bool io_same_file(int first, int second)
{
	struct stat a, b;

	return fstat(first, &a) == 0 && fstat(second, &b) == 0 && a.st_dev == b.st_dev &&
	       a.st_ino == b.st_ino;
}
