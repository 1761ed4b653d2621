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

#endif
