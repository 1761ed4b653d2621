#include "run/spool.h"

#include "base/pipe.h"

#include <poll.h>
#include <string.h>

#define IN_MEMORY MIB

static bool flush(struct spool *spool, struct cache *cache)
{
	if (spool->fd < 0)
		spool->fd = scratch_file_open(cache_make_folder(cache, FOLDER_TMP));
	if (spool->fd < 0 || !io_write(spool->fd, buf_span(&spool->tail)))
		return false;
	spool->filed += spool->tail.len;
	buf_resize(&spool->tail, 0);
	return true;
}

void spool_fill(struct spool *spool, struct input *input, struct cache *cache, nanos deadline,
		uint64_t limit)
{
	struct buf *tail = &spool->tail;

	while (input->size <= limit && clock_steady() < deadline &&
	       io_wait(input->fd, POLLIN, deadline)) {
		buf_reserve(tail, IO_CHUNK);
		ssize_t got = input_read(input, tail->data + tail->len, IO_CHUNK);

		if (got <= 0)
			return;
		if (!spool->discard)
			buf_resize(tail, tail->len + (size_t)got);
		if (tail->len >= IN_MEMORY && !flush(spool, cache))
			return;
	}
}

/* A wait that ran out is not counted: the writer may have been waiting for the command's answer. */
bool spool_read_ahead(struct spool *spool, struct input *input, struct cache *cache,
		      struct stdin_usage usage)
{
	nanos start = clock_steady();
	nanos deadline = input->demanded ? FOREVER : start + stdin_usage_patience(usage);

	spool->waited = input->demanded || usage.kind == STDIN_READS;
	if (spool->waited)
		spool_fill(spool, input, cache, deadline,
			   input->demanded ? cache->max_entry
					   : SMALLER(usage.size, cache->max_entry));
	else if (io_wait(input->fd, POLLIN, deadline) && !pipe_pending(input->fd))
		spool_fill(spool, input, cache, clock_steady() + SECOND, 0);
	spool->took = input->whole ? clock_steady() - start : 0;
	return spool->waited || input->whole;
}

uint64_t spool_size(const struct spool *spool)
{
	return spool->filed + spool->tail.len;
}

ssize_t spool_read(struct spool *spool, char *data, size_t len)
{
	bool in_file = spool->offset < spool->filed;

	len = (size_t)SMALLER(len, (in_file ? spool->filed : spool_size(spool)) - spool->offset);
	if (!in_file)
		memcpy(data, buf_string(&spool->tail) + (spool->offset - spool->filed), len);
	else if (io_read_at(spool->fd, data, len, spool->offset) != (ssize_t)len)
		return -1;
	spool->offset += len;
	return (ssize_t)len;
}

void spool_free(struct spool *spool)
{
	io_close(&spool->fd);
	buf_free(&spool->tail);
}
