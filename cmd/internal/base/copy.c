#include "base/io.h"

#include "base/pipe.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#if FAST_PATHS
#include <linux/fs.h>
#endif

/* The smallest hole that the usual file systems can keep. */
#define BLOCK (4 * KIB)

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

bool copy_file_with_holes(int to, int from, uint64_t len)
{
	struct sparse_sink sparse = sparse_sink_begin(to);

	if (!file_has_holes(from))
		return copy_file(to, from, len);
	if (!io_stream(from, 0, &sparse.sink))
		return false;
	errno = EIO;
	return sparse.size == len && sparse_sink_end(&sparse);
}

/* Both tests are needed: a compressed file has few blocks, and reserved room seeks as a hole. */
bool file_has_holes(int fd)
{
	struct stat st;

	if (fstat(fd, &st) != 0 || st.st_blocks * 512 >= st.st_size)
		return false;
#ifdef SEEK_HOLE
	return lseek(fd, 0, SEEK_HOLE) != st.st_size;
#else
	return true;
#endif
}

static bool is_all_zeros(const char *data, size_t len)
{
	return !data[0] && memcmp(data, data + 1, len - 1) == 0;
}

/* Write a part of the piece that is being taken. */
static bool write_part(struct sparse_sink *sparse, struct span piece, size_t from, size_t to)
{
	uint64_t offset = sparse->size + from;

	if (from == to)
		return true;
	if (offset != sparse->written && lseek(sparse->fd, (off_t)offset, SEEK_SET) < 0)
		return false;
	sparse->written = sparse->size + to;
	return io_write(sparse->fd, span_from(piece.data + from, to - from));
}

static bool take_sparsely(struct sink *sink, struct span piece)
{
	struct sparse_sink *sparse = (struct sparse_sink *)sink;
	size_t unwritten = 0;

	for (size_t at = 0, len; at < piece.len; at += len) {
		len = SMALLER(piece.len - at, BLOCK - (size_t)((sparse->size + at) % BLOCK));
		if (!is_all_zeros(piece.data + at, len))
			continue;
		if (!write_part(sparse, piece, unwritten, at))
			return false;
		unwritten = at + len;
	}
	if (!write_part(sparse, piece, unwritten, piece.len))
		return false;
	sparse->size += piece.len;
	return true;
}

struct sparse_sink sparse_sink_begin(int fd)
{
	return (struct sparse_sink){ .sink = { .take = take_sparsely }, .fd = fd };
}

bool sparse_sink_end(const struct sparse_sink *sparse)
{
	return sparse->written == sparse->size || ftruncate(sparse->fd, (off_t)sparse->size) == 0;
}
