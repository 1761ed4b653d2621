/* Copying from a file. Failure is false, with errno set, and a short file is EIO. */
#ifndef GTS_BASE_COPY_H
#define GTS_BASE_COPY_H

#include "base/io.h"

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
