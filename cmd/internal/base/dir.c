#include "base/dir.h"

#include "base/io.h"
#include "base/mem.h"
#include "base/path.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum file_type file_type_of(mode_t mode)
{
	if (S_ISREG(mode))
		return FILE_REGULAR;
	if (S_ISDIR(mode))
		return FILE_DIRECTORY;
	return S_ISLNK(mode) ? FILE_LINK : FILE_SPECIAL;
}

static enum file_type type_in(DIR *stream, const struct dirent *found)
{
	struct stat st;

#if FAST_PATHS
	if (found->d_type != DT_UNKNOWN)
		return file_type_of((mode_t)DTTOIF(found->d_type));
#endif
	if (fstatat(dirfd(stream), found->d_name, &st, AT_SYMLINK_NOFOLLOW) != 0)
		return FILE_MISSING;
	return file_type_of(st.st_mode);
}

static bool read_items(DIR *stream, struct dir_list *list)
{
	for (;;) {
		errno = 0;
		const struct dirent *found = readdir(stream);

		if (!found)
			return errno == 0;
		if (strcmp(found->d_name, ".") == 0 || strcmp(found->d_name, "..") == 0)
			continue;
		VEC_ADD(list)->type = type_in(stream, found);
		buf_add(&list->names, found->d_name, strlen(found->d_name) + 1);
	}
}

static int by_name(const void *a, const void *b)
{
	return strcmp(((const struct dir_item *)a)->name, ((const struct dir_item *)b)->name);
}

bool dir_list(struct dir_list *list, int dir, const char *path, int flags)
{
	int fd = io_open(dir, path, O_RDONLY | O_DIRECTORY | flags);
	DIR *stream = fd < 0 ? NULL : fdopendir(fd);

	if (!stream) {
		io_close(&fd);
		return false;
	}
	int error = read_items(stream, list) ? 0 : errno;
	const char *name = list->names.data;

	closedir(stream);
	if (error)
		list->len = 0;
	for (size_t i = 0; i < list->len; i++, name += strlen(name) + 1)
		list->items[i].name = name;
	VEC_SORT(list, by_name);
	errno = error;
	return !error;
}

void dir_list_free(struct dir_list *list)
{
	free(list->items);
	buf_free(&list->names);
	*list = (struct dir_list){ 0 };
}

char *dir_nearest(const char *path)
{
	char *nearest = mem_string(path);

	while (access(nearest, F_OK) != 0 && strcmp(nearest, "/") != 0 &&
	       strcmp(nearest, ".") != 0) {
		char *parent = path_parent(nearest);

		free(nearest);
		nearest = parent;
	}
	return nearest;
}

bool dir_is_empty(const char *path)
{
	struct dir_list list = { 0 };
	bool empty = dir_list(&list, AT_FDCWD, path, O_NOFOLLOW) && !list.len;

	dir_list_free(&list);
	return empty;
}

int dir_open(int dir, const char *path, int flags)
{
#ifdef O_PATH
	flags |= O_PATH;
#endif
	return io_open(dir, path, O_RDONLY | O_DIRECTORY | flags);
}

static bool make_one(const char *path, mode_t mode)
{
	return mkdir(path, mode) == 0 || errno == EEXIST;
}

bool dir_make(const char *path, mode_t mode)
{
	if (make_one(path, mode))
		return true;
	if (errno != ENOENT || !*path)
		return false;
	char *copy = mem_string(path);

	for (char *slash = copy; (slash = strchr(slash + 1, '/')); *slash = '/') {
		*slash = '\0';
		make_one(copy, mode);
	}
	free(copy);
	return make_one(path, mode);
}

bool dir_read_link(int dir, const char *path, struct buf *target)
{
	char text[PATH_MAX];
	ssize_t len = readlinkat(dir, path, text, sizeof text);

	if (len == sizeof text)
		errno = ENAMETOOLONG;
	if (len < 0 || len == sizeof text)
		return false;
	buf_add(target, text, (size_t)len);
	return true;
}

bool dir_link_is(const char *path, const char *target)
{
	struct buf text = { 0 };
	bool same = dir_read_link(AT_FDCWD, path, &text) && strcmp(text.data, target) == 0;

	buf_free(&text);
	return same;
}
