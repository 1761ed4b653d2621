#include "cache/blob.h"

#include "base/copy.h"
#include "base/dir.h"
#include "base/hex.h"
#include "base/mem.h"
#include "cache/lock.h"
#include "cache/zip.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define ANY_SIZE UINT64_MAX

struct blob_path blob_path(struct sha256 name, bool packed)
{
	struct sha_hex hex = sha256_hex(name);
	struct blob_path path;

	snprintf(path.text, sizeof path.text, "%.2s/%s%s", hex.text, hex.text + 2,
		 packed ? ".zst" : "");
	return path;
}

static bool sum_piece(struct sink *sink, struct span bytes)
{
	struct blob_writer *writer = (struct blob_writer *)sink;

	sha_add(&writer->name, bytes);
	xxh_add(&writer->hash, bytes);
	writer->ref.size += bytes.len;
	return true;
}

static bool write_piece(struct sink *sink, struct span bytes)
{
	struct blob_writer *writer = (struct blob_writer *)sink;

	sum_piece(sink, bytes);
	return writer->zip ? zip_write(writer->zip, bytes, false)
			   : io_write(writer->draft.fd, bytes);
}

static void begin_sums(struct blob_writer *writer, struct cache *cache, struct sink sink)
{
	*writer = (struct blob_writer){ sink, cache, DRAFT_NONE, .summing = true };
	sha256_begin(&writer->name);
	xxh_begin(&writer->hash);
}

bool blob_begin(struct blob_writer *writer, struct cache *cache)
{
	begin_sums(writer, cache, (struct sink){ write_piece });
	if (!cache_draft(cache, &writer->draft))
		return false;
	if (cache->compress)
		writer->zip = zip_writer(writer->draft.fd);
	return true;
}

bool blob_finish(struct blob_writer *writer)
{
	writer->ref.name = sha256_end(&writer->name);
	writer->ref.hash = xxh_end(&writer->hash);
	writer->summing = false;
	return !writer->zip || zip_write(writer->zip, span_of(""), true);
}

/* Open the directory that a blob belongs in, which is never reached through a link. */
static int open_shelf(struct cache *cache, const struct blob_path *path, bool make)
{
	const char name[] = { path->text[0], path->text[1], '\0' };
	int objects = make ? cache_make_folder(cache, FOLDER_OBJECTS)
			   : cache_folder(cache, FOLDER_OBJECTS);

	if (objects < 0 || (make && !cache_make_dir(cache, objects, name)))
		return -1;
	return dir_open(objects, name, O_NOFOLLOW);
}

bool blob_commit(struct blob_writer *writer, bool executable)
{
	struct blob_path path = blob_path(writer->ref.name, writer->zip != NULL);
	struct stat st;

	if (blob_is_sound(writer->cache, &writer->ref))
		return true;
	int shelf = open_shelf(writer->cache, &path, true);
	bool ok = shelf >= 0 && fstat(writer->draft.fd, &st) == 0 &&
		  draft_commit(&writer->draft, executable ? 0555 : 0444, shelf, path.text + 3);

	if (ok)
		writer->cache->grown += (uint64_t)st.st_size;
	io_close(&shelf);
	return ok;
}

void blob_abandon(struct blob_writer *writer)
{
	if (!writer->cache)
		return;
	if (writer->summing)
		sha256_end(&writer->name);
	zip_close(&writer->zip);
	draft_discard(&writer->draft);
	writer->cache = NULL;
}

int blob_hold(struct cache *cache, bool sweeping)
{
	int objects = sweeping ? cache_folder(cache, FOLDER_OBJECTS)
			       : cache_make_folder(cache, FOLDER_OBJECTS);
	int fd = objects < 0 ? -1 : io_open(objects, ".", O_RDONLY);

	if (fd >= 0 && !lock_file(fd, sweeping ? LOCK_EX : LOCK_SH, 2 * SECOND))
		io_close(&fd);
	return fd;
}

bool blob_open(struct blob *blob, struct cache *cache, const struct blob_ref *ref)
{
	struct stat st;

	*blob = (struct blob){ .ref = *ref };
	blob->fd = cache_open_file(cache, FOLDER_OBJECTS, blob_path(ref->name, false).text);
	if (blob->fd < 0 && errno == ENOENT) {
		blob->packed = true;
		blob->fd = cache_open_file(cache, FOLDER_OBJECTS, blob_path(ref->name, true).text);
	}
	if (blob->fd < 0 || fstat(blob->fd, &st) != 0)
		return false;
	blob->mode = st.st_mode & 07777;
	errno = EBADMSG;
	return S_ISREG(st.st_mode) &&
	       (blob->packed || ref->size == ANY_SIZE || (uint64_t)st.st_size == ref->size);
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
	if (blob->packed && !blob->zip)
		blob->zip = zip_reader(blob->fd);
	if (blob->packed && !blob->zip)
		return -1;
	ssize_t got = blob->zip ? zip_read(blob->zip, data, len)
				: io_read_at(blob->fd, data, len, blob->offset);

	if (got < 0)
		return -1;
	blob->offset += (uint64_t)got;
	if (blob->ref.size == ANY_SIZE ||
	    (got ? blob->offset <= blob->ref.size : blob->offset == blob->ref.size))
		return got;
	errno = EBADMSG;
	return -1;
}

bool blob_pour(struct blob *blob, struct sink *sink)
{
	char chunk[IO_CHUNK];
	ssize_t got;

	blob_rewind(blob);
	do
		got = blob_read(blob, chunk, sizeof chunk);
	while (got > 0 && sink->take(sink, (struct span){ chunk, (size_t)got }));
	blob_rewind(blob);
	return got == 0;
}

bool blob_check(struct blob *blob)
{
	struct xxh_sink hasher;

	xxh_sink_begin(&hasher);
	if (!(blob->packed ? blob_pour(blob, &hasher.sink) : io_pour(blob->fd, 0, &hasher.sink)))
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
		blob_remove(cache, ref->name);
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

bool blob_measure(struct cache *cache, struct sha256 name, struct blob_ref *content)
{
	struct blob_writer summer;
	struct blob blob;

	begin_sums(&summer, cache, (struct sink){ sum_piece });
	bool ok = blob_open(&blob, cache, &(struct blob_ref){ name, .size = ANY_SIZE }) &&
		  blob_pour(&blob, &summer.sink) && blob_finish(&summer);

	*content = summer.ref;
	blob_abandon(&summer);
	blob_close(&blob);
	return ok;
}

bool blob_send(struct blob *blob, int fd, uint64_t len)
{
	char chunk[IO_CHUNK];

	if (!blob->packed) {
		blob->offset += len;
		return copy_range(fd, blob->fd, blob->offset - len, len);
	}
	while (len) {
		ssize_t got = blob_read(blob, chunk, (size_t)SMALLER(sizeof chunk, len));

		if (got <= 0 || !io_write(fd, (struct span){ chunk, (size_t)got }))
			return false;
		len -= (uint64_t)got;
	}
	return true;
}

bool blob_remove(struct cache *cache, struct sha256 name)
{
	struct blob_path raw = blob_path(name, false), packed = blob_path(name, true);
	int shelf = open_shelf(cache, &raw, false);
	bool gone = shelf < 0
			    ? errno == ENOENT || errno == ENOTDIR
			    : (unlinkat(shelf, raw.text + 3, 0) == 0 || errno == ENOENT) &&
				      (unlinkat(shelf, packed.text + 3, 0) == 0 || errno == ENOENT);

	io_close(&shelf);
	return gone;
}

uint64_t blob_stored_size(struct cache *cache, struct sha256 name)
{
	int objects = cache_folder(cache, FOLDER_OBJECTS);
	struct stat st;

	if (fstatat(objects, blob_path(name, false).text, &st, AT_SYMLINK_NOFOLLOW) != 0 &&
	    fstatat(objects, blob_path(name, true).text, &st, AT_SYMLINK_NOFOLLOW) != 0)
		return 0;
	return (uint64_t)st.st_size;
}

static void list_shelf(int objects, const char *shelf, struct blob_names *names)
{
	struct dir_list list = { 0 };

	dir_list(&list, objects, shelf, O_NOFOLLOW);
	for (size_t i = 0; i < list.len; i++) {
		const char *file = list.items[i].name, *suffix = file + strcspn(file, ".");
		struct sha_hex hex;
		struct sha256 name;

		snprintf(hex.text, sizeof hex.text, "%.2s%.62s", shelf, file);
		if (list.items[i].type != FILE_DIRECTORY && suffix == file + 62 &&
		    (!*suffix || strcmp(suffix, ".zst") == 0) &&
		    hex_decode(name.bytes, sizeof name.bytes, hex.text))
			*VEC_ADD(names) = name;
	}
	dir_list_free(&list);
}

void blob_list(struct cache *cache, struct blob_names *names)
{
	int objects = cache_folder(cache, FOLDER_OBJECTS);
	struct dir_list list = { 0 };

	dir_list(&list, objects, ".", 0);
	for (size_t i = 0; i < list.len; i++)
		if (hex_is(list.items[i].name, 2))
			list_shelf(objects, list.items[i].name, names);
	dir_list_free(&list);
}

const char *blob_strerror(int error)
{
	if (error == ENOTSUP)
		return "a blob is compressed, and this build lacks libzstd";
	if (error == ENOENT)
		return "a blob is missing";
	return error == EBADMSG ? "a blob is damaged" : strerror(error);
}
