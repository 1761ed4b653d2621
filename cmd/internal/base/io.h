/*
 * Reading and writing descriptors, with EINTR, EAGAIN and short counts dealt with. Failure is
 * false or -1, with errno set. Every descriptor made here is close-on-exec.
 */
#ifndef GTS_BASE_IO_H
#define GTS_BASE_IO_H

#include "base/buf.h"
#include "base/clock.h"

/* How much to move at a time: it fits the processor's cache, and a thread's stack. */
#define IO_CHUNK (128 * KIB)

/* Something that takes bytes in pieces. Embed it as the first member of the real thing. */
struct sink {
	bool (*take)(struct sink *sink, struct span bytes);
};

/* openat(2). New files get mode 0666 less the umask, unless flags has O_EXCL: then 0600. */
int io_open(int dir, const char *path, int flags);

/* Close *fd unless it is -1, and set it to -1. Keeps errno. */
void io_close(int *fd);

/* One read: the count, or 0 at the end. */
ssize_t io_read(int fd, char *data, size_t len);

/* Read len bytes at an offset, or fewer if the file ends first. */
ssize_t io_read_at(int fd, char *data, size_t len, uint64_t offset);

/* Whether fd is a regular file of more than limit bytes, which need not be read to be refused. */
bool io_exceeds(int fd, uint64_t limit);

/* Append all that is left of fd. More than limit bytes is EFBIG. */
bool io_read_all(int fd, struct buf *out, size_t limit);

/* The same for the file at a path. */
bool io_read_file(const char *path, struct buf *out, size_t limit);

/* Give a sink all of a file from an offset on. The file's own offset does not move. */
bool io_stream(int fd, uint64_t offset, struct sink *sink);

/* Write once: the count, which is 0 after a signal, or -1. */
ssize_t io_write_some(int fd, struct span bytes);

/* Write every byte. */
bool io_write(int fd, struct span bytes);

/* From now on, give up a write with ECANCELED if its reader stalls. Safe in a signal handler. */
void io_hurry(void);

/* Whether that has been asked for. */
bool io_hurried(void);

/* Wait for poll() events until a time on the steady clock. Returns those seen, 0 if none. */
int io_wait(int fd, short events, nanos deadline);

/* Make reads and writes of fd return EAGAIN instead of waiting. */
void io_set_nonblocking(int fd);

/* Close every descriptor from first up, but those listed. */
void io_close_others(int first, const int *keep, size_t count);

/* Put something that refuses all I/O on each of the descriptors 0 to 2 that is closed. */
bool io_guard_standard(void);

/* Whether two descriptors lead to one file, pipe or terminal. */
bool io_same_file(int first, int second);

/* Copying from a file. Failure is false, with errno set, and a short file is EIO. */

/*
 * Write len bytes of the file from, starting at offset, with write(2). No quicker call will do
 * for a file that other processes write too: only write(2) moves their shared offset atomically.
 */
bool copy_range(int to, int from, uint64_t offset, uint64_t len);

/* The same into a pipe, which may go on referring to the file's pages. They must never change. */
bool copy_splice(int pipe, int from, uint64_t offset, uint64_t len);

/* Fill an empty file of our own with the len bytes of from, sharing blocks if that can be done. */
bool copy_file(int to, int from, uint64_t len);

/* The same, but with holes if from has any. */
bool copy_file_with_holes(int to, int from, uint64_t len);

/* Whether a part of a regular file takes no room on disk. This moves the file's offset. */
bool file_has_holes(int fd);

/* A sink that fills an empty file, and leaves a hole for each block of zeros. */
struct sparse_sink {
	struct sink sink;
	int fd;
	uint64_t size;    /* how much it has taken */
	uint64_t written; /* where the last write ended */
};

/* Start one; give the file its full size once all is taken. */
struct sparse_sink sparse_sink_begin(int fd);
bool sparse_sink_end(const struct sparse_sink *sparse);

#endif
