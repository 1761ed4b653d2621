#include "store/blob.h"

#include "store/zip.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

static bool sum_piece(struct sink *sink, struct span bytes)
{
	struct blob_sums *sums = (struct blob_sums *)sink;

	sha_add(&sums->name, bytes);
	xxh_add(&sums->hash, bytes);
	sums->size += bytes.len;
	return true;
}

void blob_sums_begin(struct blob_sums *sums)
{
	*sums = (struct blob_sums){ .sink = { .take = sum_piece } };
	sha256_begin(&sums->name);
	xxh_begin(&sums->hash);
}

struct blob_ref blob_sums_end(struct blob_sums *sums)
{
	return (struct blob_ref){ .name = sha256_end(&sums->name),
				  .hash = xxh_end(&sums->hash),
				  .size = sums->size };
}

static bool write_piece(struct sink *sink, struct span bytes)
{
	struct blob_writer *writer = (struct blob_writer *)sink;

	sum_piece(&writer->sums.sink, bytes);
	if (writer->zip)
		return zip_write(writer->zip, bytes, false);
	if (writer->dense)
		return io_write(writer->pending.fd, bytes);
	return writer->sparse.sink.take(&writer->sparse.sink, bytes);
}

bool blob_begin(struct blob_writer *writer, struct cache *cache)
{
	*writer = (struct blob_writer){ .sink = { .take = write_piece },
					.cache = cache,
					.pending = GTS_ATOMIC_NONE,
					.summing = true };
	blob_sums_begin(&writer->sums);
	if (!cache_begin_file(cache, &writer->pending))
		return false;
	writer->sparse = sparse_sink_begin(writer->pending.fd);
	if (cache->compress)
		writer->zip = zip_writer(writer->pending.fd);
	return true;
}

bool blob_finish(struct blob_writer *writer)
{
	writer->ref = blob_sums_end(&writer->sums);
	writer->summing = false;
	return writer->zip ? zip_write(writer->zip, span_of(""), true)
			   : sparse_sink_end(&writer->sparse);
}

bool blob_commit(struct blob_writer *writer, bool executable)
{
	struct blob_path path = objects_path(writer->ref.name, writer->zip != NULL);
	struct stat st;

	if (blob_is_sound(writer->cache, &writer->ref))
		return true;
	int subdir = objects_open_subdir(writer->cache, &path, true);
	bool ok = subdir >= 0 && fstat(writer->pending.fd, &st) == 0 &&
		  gts_atomic_commit(&writer->pending, executable ? 0555 : 0444, subdir,
				    path.text + 3);

	if (ok)
		writer->cache->grown += (uint64_t)st.st_size;
	io_close(&subdir);
	return ok;
}

void blob_abandon(struct blob_writer *writer)
{
	if (!writer->cache)
		return;
	if (writer->summing)
		blob_sums_end(&writer->sums);
	zip_close(&writer->zip);
	gts_atomic_discard(&writer->pending);
	writer->cache = NULL;
}

bool blob_open(struct blob *blob, struct cache *cache, const struct blob_ref *ref)
{
	struct stat st;

	*blob = (struct blob){ .ref = *ref };
	blob->fd = cache_open_file(cache, FOLDER_OBJECTS, objects_path(ref->name, false).text);
	if (blob->fd < 0 && errno == ENOENT) {
		blob->compressed = true;
		blob->fd =
			cache_open_file(cache, FOLDER_OBJECTS, objects_path(ref->name, true).text);
	}
	if (blob->fd < 0 || fstat(blob->fd, &st) != 0)
		return false;
	blob->mode = st.st_mode & 07777;
	errno = EBADMSG;
	if (!S_ISREG(st.st_mode))
		return false;
	if (blob->compressed || ref->size == BLOB_ANY_SIZE)
		return true;
	return (uint64_t)st.st_size == ref->size;
}

void blob_rewind(struct blob *blob)
{
	zip_close(&blob->zip);
	blob->offset = 0;
}

void blob_close(struct blob *blob)
{
	blob_rewind(blob);
	io_close(&blob->fd);
}

ssize_t blob_read(struct blob *blob, char *data, size_t len)
{
	if (blob->compressed && !blob->zip) {
		blob->zip = zip_reader(blob->fd);
		if (!blob->zip)
			return -1;
	}
	ssize_t got = blob->zip ? zip_read(blob->zip, data, len)
				: io_read_at(blob->fd, data, len, blob->offset);

	if (got < 0)
		return -1;
	blob->offset += (uint64_t)got;
	if (blob->ref.size == BLOB_ANY_SIZE)
		return got;
	/* It must neither run past its size nor end before it. */
	if (blob->offset > blob->ref.size || (!got && blob->offset < blob->ref.size)) {
		errno = EBADMSG;
		return -1;
	}
	return got;
}

bool blob_stream(struct blob *blob, struct sink *sink)
{
	char chunk[IO_CHUNK];
	ssize_t got;

	blob_rewind(blob);
	do
		got = blob_read(blob, chunk, sizeof chunk);
	while (got > 0 && sink->take(sink, span_from(chunk, (size_t)got)));
	blob_rewind(blob);
	return got == 0;
}

bool blob_check(struct blob *blob)
{
	struct xxh_sink hasher;

	xxh_sink_begin(&hasher);
	if (!(blob->compressed ? blob_stream(blob, &hasher.sink)
			       : io_stream(blob->fd, 0, &hasher.sink)))
		return false;
	errno = EBADMSG;
	return hasher.size == blob->ref.size && xxh_equal(xxh_end(&hasher.state), blob->ref.hash);
}

bool blob_open_checked(struct blob *blob, struct cache *cache, const struct blob_ref *ref)
{
	if (blob_open(blob, cache, ref) && blob_check(blob))
		return true;
	int error = errno;

	blob_close(blob);
	if (error == EBADMSG && cache->use == CACHE_WRITE)
		objects_remove(cache, ref->name);
	errno = error;
	return false;
}

bool blob_is_sound(struct cache *cache, const struct blob_ref *ref)
{
	struct blob blob;
	bool sound = blob_open_checked(&blob, cache, ref);

	blob_close(&blob);
	return sound;
}

/* The mark is the sticky bit. We mark and then count links; a restore links and then looks. */
void blob_freeze(struct blob *blob, const struct cache *cache)
{
	struct stat st;

	if (!FAST_PATHS || blob->compressed)
		return;
	if (!(blob->mode & S_ISVTX) && cache->use == CACHE_WRITE && fstat(blob->fd, &st) == 0 &&
	    st.st_nlink == 1)
		fchmod(blob->fd, blob->mode | S_ISVTX);
	blob->frozen = fstat(blob->fd, &st) == 0 && st.st_mode & S_ISVTX && st.st_nlink == 1;
}

bool blob_send(struct blob *blob, int fd, uint64_t len)
{
	char chunk[IO_CHUNK];

	if (!blob->compressed) {
		const uint64_t start = blob->offset;

		blob->offset += len;
		if (blob->frozen && len > 4 * KIB)
			return copy_splice(fd, blob->fd, start, len);
		return copy_range(fd, blob->fd, start, len);
	}
	while (len) {
		ssize_t got = blob_read(blob, chunk, (size_t)SMALLER(sizeof chunk, len));

		if (got <= 0 || !io_write(fd, span_from(chunk, (size_t)got)))
			return false;
		len -= (uint64_t)got;
	}
	return true;
}

bool blob_copy(struct blob *blob, int fd, bool sparse)
{
	struct sparse_sink sink = sparse_sink_begin(fd);

	if (sparse)
		return blob_stream(blob, &sink.sink) && sparse_sink_end(&sink);
	/* A copy that shared the blob's blocks would share its holes too. */
	if (blob->compressed || file_has_holes(blob->fd))
		return blob_send(blob, fd, blob->ref.size);
	return copy_file(fd, blob->fd, blob->ref.size);
}

const char *blob_strerror(int error)
{
	if (error == ENOTSUP)
		return "a blob is compressed, and this build lacks libzstd";
	if (error == ENOENT)
		return "a blob is missing";
	return error == EBADMSG ? "a blob is damaged" : strerror(error);
}
