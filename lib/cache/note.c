#include "cache/note.h"

#include "base/io.h"
#include "cache/lock.h"
#include "cache/pairs.h"
#include "cache/xxh.h"

#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>

#define NOTE_LIMIT (512 * MIB)

struct sha1 note_id(const char *kind, struct span subject)
{
	struct sha_state state;

	sha1_begin(&state);
	sha_add(&state, span_of(kind));
	sha_add(&state, span_of("\n"));
	sha_add(&state, subject);
	return sha1_end(&state);
}

/* The name is covered too, so that one note cannot pass for another. */
static struct xxh checksum(struct sha1 id, struct span text)
{
	struct xxh_state state;

	xxh_begin(&state);
	xxh_add(&state, SUM_SPAN(id));
	xxh_add(&state, text);
	return xxh_end(&state);
}

static bool read_checked(int fd, struct sha1 id, struct buf *out)
{
	const size_t tail = sizeof(struct xxh);
	struct stat st;

	if (fstat(fd, &st) != 0 || !S_ISREG(st.st_mode) || st.st_size > (off_t)NOTE_LIMIT)
		return false;
	size_t size = (size_t)st.st_size;

	if (size < tail || !buf_try_reserve(out, size) ||
	    io_read_at(fd, out->data, size, 0) != st.st_size)
		return false;
	struct xxh sum = checksum(id, (struct span){ out->data, size - tail });

	if (!span_equal(SUM_SPAN(sum), (struct span){ out->data + size - tail, tail }))
		return false;
	buf_resize(out, size - tail);
	return true;
}

bool note_read(struct cache *cache, enum cache_folder folder, struct sha1 id, struct buf *out)
{
	int fd = cache_open_file(cache, folder, sha1_hex(id).text);

	buf_resize(out, 0);
	bool ok = fd >= 0 && read_checked(fd, id, out);

	if (!ok)
		buf_resize(out, 0);
	else if (folder == FOLDER_HINTS)
		cache_touch(cache, folder, sha1_hex(id).text);
	io_close(&fd);
	return ok;
}

void note_write(struct cache *cache, enum cache_folder folder, struct sha1 id, struct span text)
{
	struct xxh sum = checksum(id, text);

	cache_write(cache, folder, sha1_hex(id).text, text, SUM_SPAN(sum));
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

void hint_add(struct cache *cache, struct sha1 id, struct span alternative)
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

bool hint_next(struct wire *hints, struct sha1 *id, struct span *alternative)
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
	struct sha1 id;

	while (hint_next(&in, &id, &alternative))
		hint_add(cache, id, alternative);
}
