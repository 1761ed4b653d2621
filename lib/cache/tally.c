#include "cache/tally.h"

#include "base/hex.h"
#include "base/io.h"
#include "base/path.h"
#include "base/wire.h"
#include "cache/lock.h"
#include "cache/xxh.h"

#include <stdio.h>
#include <string.h>
#include <sys/file.h>

/* No command has a slash in its name here, so none can share the size file. */
#define SIZE_NAME "/size"

static bool load(int fd, struct tally *tally)
{
	char bytes[sizeof *tally + sizeof(struct xxh)];
	ssize_t got = io_read_at(fd, bytes, sizeof bytes, 0);
	struct wire in = { .rest = { bytes, got > 0 ? (size_t)got : 0 } };
	struct tally found = { 0 };

	for (size_t i = 0; i < COUNTERS; i++)
		found.counts[i] = wire_u64(&in);
	snprintf(found.command, sizeof found.command, "%s", wire_string(&in));
	struct xxh sum = xxh_of((struct span){ bytes, (size_t)(in.rest.data - bytes) });

	if (!span_equal(wire_take(&in, sizeof sum), SUM_SPAN(sum)))
		return false;
	*tally = found;
	return true;
}

static void save(int fd, const struct tally *tally)
{
	struct buf out = { 0 };

	for (size_t i = 0; i < COUNTERS; i++)
		wire_put_u64(&out, tally->counts[i]);
	wire_put_string(&out, tally->command);
	struct xxh sum = xxh_of(buf_span(&out));

	buf_add_span(&out, SUM_SPAN(sum));
	io_write(fd, buf_span(&out));
	buf_free(&out);
}

/* Open and lock the file for a name, and start its tally at zero. */
static int take(struct cache *cache, const char *name, struct tally *tally)
{
	*tally = (struct tally){ 0 };
	memcpy(tally->command, name, strnlen(name, sizeof tally->command - 1));
	int fd = cache_make_file(cache, FOLDER_STATS, xxh_hex(xxh_of(span_of(name))).text);

	if (fd >= 0 && !lock_file(fd, LOCK_EX, SECOND / 10))
		io_close(&fd);
	return fd;
}

void tally_add(struct cache *cache, const char *command, const uint64_t counts[COUNTERS])
{
	struct tally tally;
	int fd = take(cache, path_base(command), &tally);

	if (fd < 0)
		return;
	load(fd, &tally);
	for (size_t i = 0; i < COUNTERS; i++)
		tally.counts[i] += counts[i];
	save(fd, &tally);
	io_close(&fd);
}

bool tally_read(struct cache *cache, const char *name, struct tally *tally)
{
	if (!hex_is(name, 2 * sizeof(struct xxh)))
		return false;
	int fd = cache_open_file(cache, FOLDER_STATS, name);

	if (fd >= 0)
		lock_file(fd, LOCK_SH, SECOND / 10);
	bool ok = fd >= 0 && load(fd, tally) && strcmp(tally->command, SIZE_NAME) != 0;

	io_close(&fd);
	return ok;
}

uint64_t tally_grow(struct cache *cache, uint64_t bytes)
{
	struct tally tally;
	int fd = take(cache, SIZE_NAME, &tally);
	bool known = fd >= 0 && load(fd, &tally);

	tally.counts[COUNT_BYTES] += bytes;
	if (fd >= 0)
		save(fd, &tally);
	io_close(&fd);
	return known ? tally.counts[COUNT_BYTES] : UINT64_MAX;
}

void tally_recount(struct cache *cache, uint64_t before, uint64_t counted)
{
	struct tally tally;
	uint64_t *size = &tally.counts[COUNT_BYTES];
	int fd = take(cache, SIZE_NAME, &tally);

	if (fd < 0)
		return;
	load(fd, &tally);
	/* What others added meanwhile may have been missed, and too much is the safe error. */
	*size = counted + (*size > before ? *size - before : 0);
	save(fd, &tally);
	io_close(&fd);
}
