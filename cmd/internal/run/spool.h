/* Piped input that was read ahead to key it, and is kept for the command in case of a miss. */
#ifndef GTS_RUN_SPOOL_H
#define GTS_RUN_SPOOL_H

#include "key/input.h"
#include "run/stdin_usage.h"

/* The bytes are those of the file, and then those in memory. */
struct spool {
	bool discard; /* no command will run, so keep nothing */
	bool waited;  /* the input has had its chance to end */
	nanos took;   /* how long that took, if it did */
	int fd;
	uint64_t filed;
	struct buf tail;
	uint64_t offset; /* how far spool_read() has come */
};

#define SPOOL_NONE ((struct spool){ .fd = -1 })

/*
 * Read a stream until it ends, the steady clock reaches deadline, it outgrows limit, or there is no
 * room for it. Nothing that was read is lost in any case.
 */
void spool_fill(struct spool *spool, struct input *input, struct cache *cache, nanos deadline,
		uint64_t limit);

/*
 * Read a stream to its end if the command is known to read it, or if it turns out to be empty.
 * True if any of it was waited for: its writer may have changed files meanwhile.
 */
bool spool_read_ahead(struct spool *spool, struct input *input, struct cache *cache,
		      struct stdin_usage usage);

/* How many bytes are held. */
uint64_t spool_size(const struct spool *spool);

/* Take the next bytes: the count, 0 at the end, or -1. */
ssize_t spool_read(struct spool *spool, char *data, size_t len);

/* Release a spool. */
void spool_free(struct spool *spool);

#endif
