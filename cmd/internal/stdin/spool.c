/* Reading a stream ahead of the command, as far as earlier runs show that this is of use. */
#include "stdin/stdin.h"

#include "base/pipe.h"
#include "store/note.h"
#include "store/pairs.h"

#include <poll.h>
#include <string.h>

/* Times and sizes are rounded up, so that most runs leave the hint as it is. */
#define STEP (SECOND / 4)
enum { LEAST_BITS = 20, MOST_BITS = 62 };

struct gts_sum stdin_usage_id(const struct key *key)
{
	return note_id("stdin", span_from(key->pairs.data, key->before_interpreters));
}

static bool is_usage_kind(enum stdin_usage_kind kind)
{
	switch (kind) {
	case STDIN_UNKNOWN:
	case STDIN_SAW_END:
	case STDIN_READS:
	case STDIN_READS_PART:
		return true;
	}
	return false;
}

/* Of two kinds, the one that says more. Reading a part wins, since it forbids reading ahead. */
static enum stdin_usage_kind surest(enum stdin_usage_kind a, enum stdin_usage_kind b)
{
	if (a == STDIN_READS_PART || b == STDIN_READS_PART)
		return STDIN_READS_PART;
	if (a == STDIN_READS || b == STDIN_READS)
		return STDIN_READS;
	return a == STDIN_UNKNOWN ? b : a;
}

static struct stdin_usage widest(struct stdin_usage a, struct stdin_usage b)
{
	return (struct stdin_usage){ .kind = surest(a.kind, b.kind),
				     .took = LARGER(a.took, b.took),
				     .size = LARGER(a.size, b.size) };
}

struct stdin_usage stdin_usage_recall(struct cache *cache, const struct key *key)
{
	struct stdin_usage most = { .kind = STDIN_UNKNOWN };
	struct buf list = { 0 };

	note_read(cache, FOLDER_HINTS, stdin_usage_id(key), &list);
	for (struct wire in = { .rest = buf_span(&list) }; wire_more(&in);) {
		struct wire one = { .rest = wire_bytes(&in) };
		enum stdin_usage_kind kind = wire_u8(&one);
		nanos steps = wire_u32(&one);
		uint8_t bits = wire_u8(&one);

		if (!wire_done(&one) || !is_usage_kind(kind))
			continue;
		if (steps <= DAY / STEP && bits <= MOST_BITS)
			most = widest(most, (struct stdin_usage){ .kind = kind,
								  .took = steps * STEP,
								  .size = 1ULL << bits });
	}
	buf_free(&list);
	return most;
}

void stdin_usage_put(struct buf *hints, struct cache *cache, const struct key *key,
		     struct stdin_usage usage)
{
	struct gts_sum id = stdin_usage_id(key);
	struct buf text = { 0 };
	uint8_t bits = LEAST_BITS;

	usage = widest(usage, stdin_usage_recall(cache, key));
	while (bits < MOST_BITS && 1ULL << bits < usage.size)
		bits++;
	wire_put_u8(&text, (uint8_t)usage.kind);
	wire_put_u32(&text, (uint32_t)((SMALLER(usage.took, DAY) - 1) / STEP + 1));
	wire_put_u8(&text, bits);
	pairs_put(hints, "", SUM_SPAN(id), buf_span(&text));
	buf_free(&text);
}

void stdin_usage_note(struct cache *cache, const struct key *key, struct stdin_usage usage)
{
	struct buf hints = { 0 };

	stdin_usage_put(&hints, cache, key, usage);
	hint_add_all(cache, buf_span(&hints));
	buf_free(&hints);
}

nanos stdin_usage_patience(struct stdin_usage usage)
{
	if (usage.kind == STDIN_READS_PART)
		return 0;
	return 2 * usage.took + (usage.kind == STDIN_READS ? 2 * SECOND : 0);
}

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
	nanos deadline = input->must_read ? FOREVER : start + stdin_usage_patience(usage);

	spool->waited = input->must_read || usage.kind == STDIN_READS;
	if (spool->waited)
		spool_fill(spool, input, cache, deadline,
			   input->must_read ? cache->max_entry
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
