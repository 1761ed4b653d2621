#include "cache/note.h"

#include "base/io.h"
#include "cache/xxh.h"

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
