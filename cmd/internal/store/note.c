#include "store/note.h"

#include "base/io.h"
#include "store/xxh.h"

#include <string.h>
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
