#include "store/note.h"

#include "base/io.h"
#include "store/lock.h"
#include "store/pairs.h"
#include "store/xxh.h"

#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>

#define NOTE_LIMIT (512 * MIB)

struct gts_sum note_id(const char *kind, struct span subject)
{
	struct gts_hasher *hasher = gts_hasher_new();

	gts_hasher_add(hasher, kind, strlen(kind));
	gts_hasher_add(hasher, "\n", 1);
	gts_hasher_add(hasher, subject.data, subject.len);
	return sum_finish(hasher);
}

/* The name is covered too, so that one note cannot pass for another. */
static struct xxh checksum(struct gts_sum id, struct span text)
{
	struct xxh_state state;

	xxh_begin(&state);
	xxh_add(&state, SUM_SPAN(id));
	xxh_add(&state, text);
	return xxh_end(&state);
}

static bool read_checked(int fd, struct gts_sum id, struct buf *out)
{
	const size_t tail = sizeof(struct xxh);
	struct stat st;

	if (fstat(fd, &st) != 0 || !S_ISREG(st.st_mode) || st.st_size > (off_t)NOTE_LIMIT)
		return false;
	size_t size = (size_t)st.st_size;

	if (size < tail || !buf_try_reserve(out, size) ||
	    io_read_at(fd, out->data, size, 0) != st.st_size)
		return false;
	struct xxh sum = checksum(id, span_from(out->data, size - tail));

	if (!span_equal(SUM_SPAN(sum), span_from(out->data + size - tail, tail)))
		return false;
	buf_resize(out, size - tail);
	return true;
}

bool note_read(struct cache *cache, enum cache_folder folder, struct gts_sum id, struct buf *out)
{
	int fd = cache_open_file(cache, folder, gts_sum_hex(id).text);

	buf_resize(out, 0);
	bool ok = fd >= 0 && read_checked(fd, id, out);

	if (!ok)
		buf_resize(out, 0);
	else if (folder == FOLDER_HINTS)
		cache_touch(cache, folder, gts_sum_hex(id).text);
	io_close(&fd);
	return ok;
}

void note_write(struct cache *cache, enum cache_folder folder, struct gts_sum id, struct span text)
{
	struct xxh sum = checksum(id, text);

	cache_write(cache, folder, gts_sum_hex(id).text, text, SUM_SPAN(sum));
}

bool hint_merge(struct buf *list, struct span alternative)
{
	struct wire in = { .rest = buf_span(list) };
	struct buf merged = { 0 };

	wire_put_bytes(&merged, alternative);
	for (size_t count = 1; count < HINT_ALTERNATIVES && wire_more(&in);) {
		struct span old = wire_bytes(&in);

		if (!in.bad && !span_equal(old, alternative)) {
			wire_put_bytes(&merged, old);
			count++;
		}
	}
	bool changed = !span_equal(buf_span(list), buf_span(&merged));

	buf_free(list);
	*list = merged;
	return changed;
}

void hint_add(struct cache *cache, struct gts_sum id, struct span alternative)
{
	int folder = cache_make_folder(cache, FOLDER_HINTS);
	int guard = folder < 0 ? -1 : io_open(folder, ".", O_RDONLY);
	struct buf list = { 0 };

	if (guard < 0)
		return;
	lock_file(guard, LOCK_EX, SECOND / 10);
	note_read(cache, FOLDER_HINTS, id, &list);
	if (hint_merge(&list, alternative))
		note_write(cache, FOLDER_HINTS, id, buf_span(&list));
	buf_free(&list);
	io_close(&guard);
}

bool hint_next(struct wire *hints, struct gts_sum *id, struct span *alternative)
{
	struct pair hint;

	if (!pairs_next(hints, &hint) || hint.name.len != sizeof id->bytes)
		return false;
	memcpy(id->bytes, hint.name.data, sizeof id->bytes);
	*alternative = hint.value;
	return true;
}

void hint_add_all(struct cache *cache, struct span hints)
{
	struct wire in = { .rest = hints };
	struct span alternative;
	struct gts_sum id;

	while (hint_next(&in, &id, &alternative))
		hint_add(cache, id, alternative);
}

/* Command lines share so many hints between them. */
enum { BUCKETS = 4096 };

static void find_ids(struct span pairs, struct gts_sum ids[2])
{
	struct wire in = { .rest = pairs };
	struct buf words = { 0 };
	struct pair pair = { .value = span_of("") };

	pairs_next(&in, &pair);
	ids[0] = note_id("recent of a program", pair.value);
	wire_put_bytes(&words, pair.value);
	while (pairs_next(&in, &pair) && !span_equal(pair.name, span_of("input")))
		if (span_equal(pair.name, span_of("arg")))
			wire_put_bytes(&words, pair.value);
	buf_set(&words, "%u", (unsigned)(xxh_short(xxh_of(buf_span(&words))) % BUCKETS));
	ids[1] = note_id("recent of a command line", buf_span(&words));
	buf_free(&words);
}

void recent_add(struct cache *cache, struct span pairs, struct gts_sum key)
{
	struct gts_sum ids[2];

	find_ids(pairs, ids);
	for (size_t i = 0; i < COUNT(ids); i++)
		hint_add(cache, ids[i], SUM_SPAN(key));
}

void recent_list(struct cache *cache, struct span pairs, struct buf *keys)
{
	struct buf list = { 0 };
	struct gts_sum ids[2];

	find_ids(pairs, ids);
	for (size_t i = 0; i < COUNT(ids); i++)
		if (note_read(cache, FOLDER_HINTS, ids[i], &list))
			buf_add_span(keys, buf_span(&list));
	buf_free(&list);
}
