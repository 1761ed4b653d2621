/* What the files of the library share. This header is not installed. */
#ifndef GTS_PRIVATE_H
#define GTS_PRIVATE_H

#include "gts-cache.h"
#include "system.h"

#include <errno.h>
#include <unistd.h>

/* How much is read or written at a time. */
enum { CHUNK = 64 * 1024 };

/* The frame of an entry: this, and then the body. */
struct header {
	struct gts_sum input_sum, data_sum, body_sum;
};

_Static_assert(sizeof(struct header) == 60, "the header has no padding");

struct gts_cache {
	char *path;
	unsigned flags;
	int fd; /* -1 while there is no directory */
};

static inline enum gts_result fail_with(int error)
{
	errno = error;
	return GTS_FAILED;
}

/* Close *fd unless it is -1, and set it to -1. Keeps errno. */
static inline void close_fd(int *fd)
{
	int saved = errno;

	if (*fd >= 0)
		close(*fd);
	*fd = -1;
	errno = saved;
}

#endif
