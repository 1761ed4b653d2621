/* Entries by their names alone: listing and removing them. */
#include "private.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

struct key_list {
	struct gts_sum *keys;
	size_t count, room;
};

static bool parse_key(const char *name, struct gts_sum *key)
{
	static const char digits[] = "0123456789abcdef";
	const size_t len = 2 * sizeof key->bytes;

	if (strspn(name, digits) != len || name[len])
		return false;
	for (size_t i = 0; i < sizeof key->bytes; i++)
		key->bytes[i] = (unsigned char)((strchr(digits, name[2 * i]) - digits) << 4 |
						(strchr(digits, name[2 * i + 1]) - digits));
	return true;
}

static bool is_directory(DIR *stream, const struct dirent *found)
{
	struct stat st;

#ifdef DT_UNKNOWN
	if (found->d_type != DT_UNKNOWN)
		return found->d_type == DT_DIR;
#endif
	return fstatat(dirfd(stream), found->d_name, &st, AT_SYMLINK_NOFOLLOW) == 0 &&
	       S_ISDIR(st.st_mode);
}

static bool append(struct key_list *list, struct gts_sum key)
{
	if (list->count == list->room) {
		struct gts_sum *keys = realloc(list->keys, (2 * list->room + 64) * sizeof *keys);

		if (!keys)
			return false;
		list->keys = keys;
		list->room = 2 * list->room + 64;
	}
	list->keys[list->count++] = key;
	return true;
}

/* Returns 0 or an errno. */
static int read_keys(DIR *stream, struct key_list *list)
{
	for (;;) {
		struct gts_sum key;

		errno = 0;

		const struct dirent *found = readdir(stream);

		if (!found || (parse_key(found->d_name, &key) && !is_directory(stream, found) &&
			       !append(list, key)))
			return errno;
	}
}

static int by_bytes(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct gts_sum));
}

enum gts_result gts_cache_list(struct gts_cache *cache, struct gts_sum **keys, size_t *count)
{
	struct key_list list = { .keys = NULL };

	*keys = NULL;
	*count = 0;
	if (gts_cache_fd(cache, false) < 0)
		return errno == ENOENT ? GTS_OK : GTS_FAILED;

	int fd = openat(cache->fd, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	DIR *stream = fd < 0 ? NULL : fdopendir(fd);

	if (!stream) {
		close_fd(&fd);
		return GTS_FAILED;
	}

	int error = read_keys(stream, &list);

	closedir(stream);
	if (error) {
		free(list.keys);
		return fail_with(error);
	}
	if (list.count)
		qsort(list.keys, list.count, sizeof *list.keys, by_bytes);
	*keys = list.keys;
	*count = list.count;
	return GTS_OK;
}

enum gts_result gts_cache_remove(struct gts_cache *cache, struct gts_sum key)
{
	if (cache->flags & GTS_READ_ONLY)
		return fail_with(EROFS);
	if (gts_cache_fd(cache, false) >= 0 && unlinkat(cache->fd, gts_sum_hex(key).text, 0) == 0)
		return GTS_OK;
	return errno == ENOENT ? GTS_OK : GTS_FAILED;
}
