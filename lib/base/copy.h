/* Copying from a file, in the kernel if it can be done. Failure is false, with errno set. */
#ifndef GTS_BASE_COPY_H
#define GTS_BASE_COPY_H

#include "base/sys.h"

/*
 * Write len bytes of the file from, starting at offset. A pipe may go on referring to the file's
 * pages, so the file must never change. A short file is EIO.
 */
bool copy_range(int to, int from, uint64_t offset, uint64_t len);

/* Fill the empty file to with the len bytes of from, sharing their blocks if that can be done. */
bool copy_file(int to, int from, uint64_t len);

#endif
