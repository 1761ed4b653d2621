#include "store/stats.h"

#include "base/buf.h"
#include "base/io.h"
#include "base/path.h"
#include "base/quote.h"
#include "store/lock.h"
#include "store/xxh.h"

#include <stdio.h>
#include <string.h>
#include <sys/file.h>

/* No command has a slash in its name here, so none can share the size file. */
#define SIZE_NAME "/size"

static bool load(int fd, struct stats *stats)
{
	char bytes[sizeof *stats + sizeof(struct xxh)];
	ssize_t got = io_read_at(fd, bytes, sizeof bytes, 0);
	struct wire in = { .rest = { .data = bytes, .len = got > 0 ? (size_t)got : 0 } };
	struct stats found = { 0 };

	for (size_t i = 0; i < COUNTERS; i++)
		found.counts[i] = wire_u64(&in);
	snprintf(found.command, sizeof found.command, "%s", wire_string(&in));
	struct xxh sum = xxh_of(span_from(bytes, (size_t)(in.rest.data - bytes)));

	if (!span_equal(wire_take(&in, sizeof sum), SUM_SPAN(sum)))
		return false;
	*stats = found;
	return true;
}

static void save(int fd, const struct stats *stats)
{
	struct buf out = { 0 };

	for (size_t i = 0; i < COUNTERS; i++)
		wire_put_u64(&out, stats->counts[i]);
	wire_put_string(&out, stats->command);
	struct xxh sum = xxh_of(buf_span(&out));

	buf_add_span(&out, SUM_SPAN(sum));
	io_write(fd, buf_span(&out));
	buf_free(&out);
}

/* Open and lock the file for a name, and start its counts at zero. */
static int take(struct cache *cache, const char *name, struct stats *stats)
{
	*stats = (struct stats){ 0 };
	memcpy(stats->command, name, strnlen(name, sizeof stats->command - 1));
	int fd = cache_make_file(cache, FOLDER_STATS, xxh_hex(xxh_of(span_of(name))).text);

	if (fd >= 0 && !lock_file(fd, LOCK_EX, SECOND / 10))
		io_close(&fd);
	return fd;
}

static void add(struct cache *cache, const char *name, const uint64_t counts[COUNTERS])
{
	struct stats stats;
	int fd = take(cache, name, &stats);

	if (fd < 0)
		return;
	load(fd, &stats);
	for (size_t i = 0; i < COUNTERS; i++)
		stats.counts[i] += counts[i];
	save(fd, &stats);
	io_close(&fd);
}

void stats_add(struct cache *cache, const char *command, const uint64_t counts[COUNTERS])
{
	add(cache, path_base(command), counts);
}

void stats_add_reason(struct cache *cache, const char *reason)
{
	const char *colon = strstr(reason, ": ");
	struct buf name = { 0 };

	if (colon && !span_starts(span_of(reason), "cannot "))
		reason = colon + strlen(": ");
	buf_format(&name, STATS_REASON "%.*s", (int)SMALLER(strcspn(reason, ";,/"), 100), reason);
	if (reason[strcspn(reason, ";,/")] == '/')
		buf_add_string(&name, "a path");
	add(cache, name.data, (const uint64_t[COUNTERS]){ [COUNT_MISSES] = 1 });
	buf_free(&name);
}

bool stats_read(struct cache *cache, const char *name, struct stats *stats)
{
	if (!hex_is(name, 2 * sizeof(struct xxh)))
		return false;
	int fd = cache_open_file(cache, FOLDER_STATS, name);

	if (fd >= 0)
		lock_file(fd, LOCK_SH, SECOND / 10);
	bool ok = fd >= 0 && load(fd, stats) && strcmp(stats->command, SIZE_NAME) != 0;

	io_close(&fd);
	return ok;
}

uint64_t stats_grow(struct cache *cache, uint64_t bytes)
{
	struct stats stats;
	int fd = take(cache, SIZE_NAME, &stats);
	bool known = fd >= 0 && load(fd, &stats);

	stats.counts[COUNT_BYTES] += bytes;
	if (fd >= 0)
		save(fd, &stats);
	io_close(&fd);
	return known ? stats.counts[COUNT_BYTES] : UINT64_MAX;
}

void stats_recount(struct cache *cache, uint64_t before, uint64_t counted)
{
	struct stats stats;
	uint64_t *size = &stats.counts[COUNT_BYTES];
	int fd = take(cache, SIZE_NAME, &stats);

	if (fd < 0)
		return;
	load(fd, &stats);
	/* What others added meanwhile may have been missed, and too much is the safe error. */
	*size = counted + (*size > before ? *size - before : 0);
	save(fd, &stats);
	io_close(&fd);
}
