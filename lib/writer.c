/* Writing entries: the body first, then the header, and the name last. */
#include "atomic.h"
#include "private.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

struct gts_writer {
	struct gts_cache *cache;
	struct gts_id id;
	struct gts_hasher *hasher;
	int tmp; /* the directory for files that are being written */
	struct gts_atomic file;
	int error;        /* the first errno, or 0 */
	uint64_t flushed; /* how much is in the file */
	size_t held;      /* and how much in the chunk, which begins with room for the header */
	char chunk[CHUNK];
};

static int open_tmp(struct gts_cache *cache)
{
	const int flags = O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
	int top = gts_cache_fd(cache, true), fd = top < 0 ? -1 : openat(top, "tmp", flags);

	if (top < 0 || fd >= 0 || errno != ENOENT)
		return fd;
	if (mkdirat(top, "tmp", 0700) == 0 && cache->flags & GTS_SHARED)
		fchmodat(top, "tmp", S_ISGID | 0770, 0);
	return errno == ENOENT || errno == EEXIST ? openat(top, "tmp", flags) : -1;
}

enum gts_result gts_writer_open(struct gts_cache *cache, const struct gts_id *id,
				struct gts_writer **writer)
{
	struct gts_writer *made = malloc(sizeof *made);

	*writer = NULL;
	if (!made)
		return GTS_FAILED;
	/* The chunk is left alone, so that a small entry touches only its first page. */
	memset(made, 0, offsetof(struct gts_writer, chunk) + sizeof(struct header));
	made->cache = cache;
	made->id = *id;
	made->file = GTS_ATOMIC_NONE;
	made->held = sizeof(struct header);
	made->hasher = gts_hasher_new();
	made->tmp = open_tmp(cache);
	if (made->tmp < 0 || gts_make_key(&made->id) != GTS_OK ||
	    !gts_atomic_open(&made->file, made->tmp, 0600)) {
		gts_writer_abandon(made);
		return GTS_FAILED;
	}
	*writer = made;
	return GTS_OK;
}

static void write_at(struct gts_writer *writer, const void *bytes, size_t size, uint64_t offset)
{
	for (size_t done = 0; !writer->error && done < size;) {
		ssize_t put = pwrite(writer->file.fd, (const char *)bytes + done, size - done,
				     (off_t)(offset + done));

		if (put > 0)
			done += (size_t)put;
		else if (put == 0 || errno != EINTR)
			writer->error = put ? errno : EIO;
	}
}

static void flush(struct gts_writer *writer)
{
	write_at(writer, writer->chunk, writer->held, writer->flushed);
	writer->flushed += writer->held;
	writer->held = 0;
}

enum gts_result gts_writer_write(struct gts_writer *writer, const void *bytes, size_t size)
{
	gts_hasher_add(writer->hasher, bytes, size);
	if (size > CHUNK - writer->held)
		flush(writer);
	if (size > CHUNK) {
		write_at(writer, bytes, size, writer->flushed);
		writer->flushed += size;
	} else if (size) {
		memcpy(writer->chunk + writer->held, bytes, size);
		writer->held += size;
	}
	return writer->error ? fail_with(writer->error) : GTS_OK;
}

enum gts_result gts_writer_commit(struct gts_writer *writer)
{
	struct header header = { .input_sum = writer->id.input_sum,
				 .data_sum = writer->id.data_sum };
	const mode_t mode = writer->cache->flags & GTS_SHARED ? 0660 : 0600;

	if (gts_hasher_finish(writer->hasher, &header.body_sum) != GTS_OK)
		writer->error = errno;
	writer->hasher = NULL;
	if (writer->flushed)
		write_at(writer, &header, sizeof header, 0);
	else
		memcpy(writer->chunk, &header, sizeof header);
	flush(writer);
	errno = writer->error;

	bool ok = !writer->error && gts_atomic_commit(&writer->file, mode, writer->cache->fd,
						      gts_sum_hex(writer->id.key).text);

	gts_writer_abandon(writer);
	return ok ? GTS_OK : GTS_FAILED;
}

void gts_writer_abandon(struct gts_writer *writer)
{
	int saved = errno;
	struct gts_sum unused;

	if (writer) {
		gts_hasher_finish(writer->hasher, &unused);
		gts_atomic_discard(&writer->file);
		close_fd(&writer->tmp);
	}
	free(writer);
	errno = saved;
}
