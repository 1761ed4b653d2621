/* Copying from a file. Failure is false, with errno set, and a short file is EIO. */
#ifndef GTS_BASE_COPY_H
#define GTS_BASE_COPY_H

#include "base/sys.h"

/*
 * Write len bytes of the file from, starting at offset, with write(2). No quicker call will do
 * for a file that other processes write too: only write(2) moves their shared offset atomically.
 */
bool copy_range(int to, int from, uint64_t offset, uint64_t len);

/* The same into a pipe, which may go on referring to the file's pages. They must never change. */
bool copy_splice(int pipe, int from, uint64_t offset, uint64_t len);

/* Fill an empty file of our own with the len bytes of from, sharing blocks if that can be done. */
bool copy_file(int to, int from, uint64_t len);

#endif
