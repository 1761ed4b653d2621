#include "base/copy.h"

#include "base/io.h"
#include "base/pipe.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sys/ioctl.h>
#include <unistd.h>

#if FAST_PATHS
#include <linux/fs.h>
#endif

/* How much to write of a piece that more will follow: up to a line's end, if one is near. */
static size_t whole_lines(const char *chunk, size_t len)
{
	for (size_t end = len; end && len - end < PIPE_BUF; end--)
		if (chunk[end - 1] == '\n')
			return end;
	return len;
}

bool copy_range(int to, int from, uint64_t offset, uint64_t len)
{
	char chunk[IO_CHUNK];
	uint64_t done = 0;

	while (done < len) {
		size_t most = (size_t)SMALLER(sizeof chunk, len - done);
		ssize_t got = io_read_at(from, chunk, most, offset + done);

		/*
		 * Output that has begun cannot be taken back, so a passing fault gets a second try.
		 */
		if (got < 0)
			got = io_read_at(from, chunk, most, offset + done);

		if (got == 0)
			errno = EIO;
		if (got > 0 && done + (uint64_t)got < len)
			got = (ssize_t)whole_lines(chunk, (size_t)got);
		if (got <= 0 || !pipe_write_lines(to, span_from(chunk, (size_t)got)))
			return false;
		done += (uint64_t)got;
	}
	return true;
}

/* Here and below, whatever stops the kernel, the plain way meets the same error or none. */
bool copy_splice(int pipe, int from, uint64_t offset, uint64_t len)
{
	off_t at = (off_t)offset, end = (off_t)(offset + len);

#if FAST_PATHS
	while (at < end && !io_hurried() &&
	       splice(from, &at, pipe, NULL, (size_t)SMALLER(end - at, INT_MAX), 0) > 0)
		;
#endif
	return copy_range(pipe, from, (uint64_t)at, (uint64_t)(end - at));
}

bool copy_file(int to, int from, uint64_t len)
{
	off_t at = 0, end = (off_t)len;

#if FAST_PATHS
	if (ioctl(to, FICLONE, from) == 0)
		return true;
	while (len > 4 * KIB && at < end && !io_hurried() &&
	       copy_file_range(from, &at, to, NULL, (size_t)SMALLER(end - at, INT_MAX), 0) > 0)
		;
#endif
	return copy_range(to, from, (uint64_t)at, (uint64_t)(end - at));
}
