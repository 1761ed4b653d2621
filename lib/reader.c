/* Reading entries. No byte is handed out before the name, the header and the body all agree. */
#include "private.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

struct gts_entry {
	int fd;
	struct gts_info info;
	uint64_t offset;   /* within the body */
	char chunk[CHUNK]; /* the whole body, if it fits */
};

static enum gts_result damaged(void)
{
	errno = EBADMSG;
	return GTS_ABSENT;
}

/* A file that ends early is damaged. */
static enum gts_result read_exactly(int fd, void *bytes, size_t size, uint64_t offset)
{
	for (size_t done = 0; done < size;) {
		ssize_t got = pread(fd, (char *)bytes + done, size - done, (off_t)(offset + done));

		if (got == 0)
			return damaged();
		if (got < 0 && errno != EINTR)
			return GTS_FAILED;
		done += got > 0 ? (size_t)got : 0;
	}
	return GTS_OK;
}

/* Follow no link, wait on no FIFO, and leave the access time, which tells of real use. */
static int open_quietly(int dir, const char *name)
{
	int flags = O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC, wish = 0;

#ifdef O_NOATIME
	wish = O_NOATIME;
#endif
	for (;;) {
		int fd = openat(dir, name, flags | wish);

		if (fd >= 0 || (errno != EINTR && (errno != EPERM || !wish)))
			return fd;
		wish = errno == EPERM ? 0 : wish;
	}
}

/* Clamped to some 146 years around 1970, so that differences fit too. */
static int64_t nanoseconds(struct timespec time)
{
	const int64_t billion = 1000000000, limit = INT64_MAX / 2 / billion - 1;
	int64_t seconds = time.tv_sec > limit ? limit : time.tv_sec;

	return (seconds < -limit ? -limit : seconds) * billion + time.tv_nsec;
}

static enum gts_result open_file(struct gts_cache *cache, struct gts_sum key, int *fd,
				 struct gts_info *info)
{
	struct stat st;

	*info = (struct gts_info){ .id.key = key };
	*fd = gts_cache_fd(cache, false) < 0 ? -1 : open_quietly(cache->fd, gts_sum_hex(key).text);
	if (*fd < 0 && (errno == ELOOP || errno == ENXIO))
		return damaged();
	if (*fd < 0)
		return errno == ENOENT ? GTS_ABSENT : GTS_FAILED;
	if (fstat(*fd, &st) != 0)
		return GTS_FAILED;
	info->file_size = (uint64_t)st.st_size;
	info->modified = nanoseconds(st.st_mtim);
	info->used =
		nanoseconds(st.st_atim) > info->modified ? nanoseconds(st.st_atim) : info->modified;
	return S_ISREG(st.st_mode) && info->file_size >= sizeof(struct header) ? GTS_OK : damaged();
}

/* info has the key and the size of the file, and gets the rest. */
static enum gts_result check_header(const struct header *header, struct gts_info *info)
{
	struct gts_id id = { .input_sum = header->input_sum, .data_sum = header->data_sum };

	if (gts_make_key(&id) != GTS_OK)
		return GTS_FAILED;
	if (memcmp(&id.key, &info->id.key, sizeof id.key) != 0)
		return damaged();
	info->id = id;
	info->body_sum = header->body_sum;
	info->body_size = info->file_size - sizeof *header;
	return GTS_OK;
}

static enum gts_result check_body_sum(struct gts_sum sum, const struct gts_info *info)
{
	return memcmp(&sum, &info->body_sum, sizeof sum) == 0 ? GTS_OK : damaged();
}

static enum gts_result check_bytes(const char *file, struct gts_info *info)
{
	struct header header;
	struct gts_sum sum;

	memcpy(&header, file, sizeof header);

	enum gts_result result = check_header(&header, info);

	if (result == GTS_OK)
		result = gts_sum_bytes(file + sizeof header, (size_t)info->body_size, &sum);
	return result == GTS_OK ? check_body_sum(sum, info) : result;
}

static enum gts_result check_file(struct gts_entry *entry)
{
	const struct gts_info *info = &entry->info;
	struct gts_hasher *hasher = gts_hasher_new();
	struct header header;
	struct gts_sum sum;
	enum gts_result result = read_exactly(entry->fd, &header, sizeof header, 0);

	if (result == GTS_OK)
		result = check_header(&header, &entry->info);
	for (uint64_t done = 0; result == GTS_OK && done < info->body_size; done += CHUNK) {
		size_t size =
			info->body_size - done < CHUNK ? (size_t)(info->body_size - done) : CHUNK;

		result = read_exactly(entry->fd, entry->chunk, size, sizeof header + done);
		gts_hasher_add(hasher, entry->chunk, result == GTS_OK ? size : 0);
	}
	if (gts_hasher_finish(hasher, &sum) != GTS_OK)
		return GTS_FAILED;
	return result == GTS_OK ? check_body_sum(sum, info) : result;
}

/* Mark a sound entry as used, for the order of eviction, and discard a damaged one. */
static enum gts_result act_on(struct gts_cache *cache, struct gts_sum key, int fd,
			      enum gts_result result)
{
	const struct timespec times[] = { { .tv_nsec = UTIME_NOW }, { .tv_nsec = UTIME_OMIT } };
	int saved = errno;

	if (cache->flags & (GTS_READ_ONLY | GTS_PASSIVE))
		return result;
	if (result == GTS_OK)
		futimens(fd, times);
	else if (result == GTS_ABSENT && errno == EBADMSG)
		gts_cache_remove(cache, key);
	errno = saved;
	return result;
}

enum gts_result gts_entry_open(struct gts_cache *cache, struct gts_sum key,
			       struct gts_entry **entry, struct gts_info *info)
{
	struct gts_entry *made = malloc(sizeof *made);

	*entry = NULL;
	if (!made)
		return GTS_FAILED;
	made->offset = 0;

	enum gts_result result = open_file(cache, key, &made->fd, &made->info);

	result = act_on(cache, key, made->fd, result == GTS_OK ? check_file(made) : result);
	if (info)
		*info = made->info;
	if (result == GTS_OK)
		*entry = made;
	else
		gts_entry_close(made);
	return result;
}

/* Entries are replaced and never edited. One that was edited since we verified it is refused. */
static enum gts_result read_again(const struct gts_entry *entry, void *bytes, size_t size)
{
	enum gts_result result =
		read_exactly(entry->fd, bytes, size, sizeof(struct header) + entry->offset);
	struct stat st;

	if (result == GTS_OK && fstat(entry->fd, &st) != 0)
		result = GTS_FAILED;
	else if (result == GTS_ABSENT ||
		 (result == GTS_OK && nanoseconds(st.st_mtim) != entry->info.modified))
		result = fail_with(EBADMSG);
	if (result != GTS_OK)
		memset(bytes, 0, size);
	return result;
}

enum gts_result gts_entry_read(struct gts_entry *entry, void *bytes, size_t size, size_t *got)
{
	uint64_t left = entry->info.body_size - entry->offset;

	*got = 0;
	size = left < size ? (size_t)left : size;
	if (entry->info.body_size <= CHUNK)
		memcpy(bytes, entry->chunk + entry->offset, size);
	else if (read_again(entry, bytes, size) != GTS_OK)
		return GTS_FAILED;
	entry->offset += size;
	*got = size;
	return GTS_OK;
}

void gts_entry_close(struct gts_entry *entry)
{
	int saved = errno;

	if (entry)
		close_fd(&entry->fd);
	free(entry);
	errno = saved;
}

static enum gts_result load(int fd, size_t limit, char **file, struct gts_info *info)
{
	if (info->file_size > limit || info->file_size >= SIZE_MAX)
		return fail_with(EFBIG);
	*file = malloc((size_t)info->file_size + 1);
	if (!*file)
		return GTS_FAILED;
	(*file)[info->file_size] = '\0';

	enum gts_result result = read_exactly(fd, *file, (size_t)info->file_size, 0);

	return result == GTS_OK ? check_bytes(*file, info) : result;
}

enum gts_result gts_entry_load(struct gts_cache *cache, struct gts_sum key, size_t limit,
			       char **file, struct gts_info *info)
{
	int fd;
	enum gts_result result = open_file(cache, key, &fd, info);

	*file = NULL;
	result = act_on(cache, key, fd, result == GTS_OK ? load(fd, limit, file, info) : result);
	if (result != GTS_OK) {
		int saved = errno;

		free(*file);
		*file = NULL;
		errno = saved;
	}
	close_fd(&fd);
	return result;
}

enum gts_result gts_entry_check(const void *file, size_t size, struct gts_sum key,
				struct gts_info *info)
{
	*info = (struct gts_info){ .id.key = key, .file_size = size };
	return size < sizeof(struct header) ? damaged() : check_bytes(file, info);
}
