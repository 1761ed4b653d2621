#include "store/trim.h"

#include "base/dir.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/quote.h"
#include "store/lock.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>

char *side_files_tool_path(const struct cache *cache, const char *name)
{
	struct buf path = { 0 };

	buf_format(&path, "%s/%s/%s", cache->path, cache_folder_name(FOLDER_TOOLS), name);
	return buf_take(&path);
}

uint64_t side_files_tree_size(const char *path)
{
	struct walk walk = { 0 };
	struct buf why = { 0 };
	uint64_t size = 0;
	struct stat st;

	walk_tree(&walk, path, &why);
	for (size_t i = 0; i < walk.len; i++)
		if (walk.items[i].type == FILE_REGULAR && lstat(walk.items[i].path, &st) == 0)
			size += (uint64_t)st.st_size;
	walk_free(&walk);
	buf_free(&why);
	return size;
}

static void add_item(struct side_files *side_files, struct cache *cache, enum cache_folder folder,
		     const char *name)
{
	bool is_tool = folder == FOLDER_TOOLS;
	struct stat st;

	if (!hex_is(name, KEY_DIGITS) ||
	    fstatat(cache_folder(cache, folder), name, &st, AT_SYMLINK_NOFOLLOW) != 0 ||
	    !(is_tool ? S_ISDIR(st.st_mode) : S_ISREG(st.st_mode)))
		return;
	struct side_file *item = VEC_ADD(side_files);

	*item = (struct side_file){ .folder = folder,
				    .size = (uint64_t)st.st_size,
				    .used = clock_from(st.st_mtim) };
	memcpy(item->name, name, sizeof item->name);
	if (is_tool) {
		char *path = side_files_tool_path(cache, name);

		item->size = side_files_tree_size(path);
		free(path);
	} else {
		item->used = LARGER(item->used, clock_from(st.st_atim));
	}
	side_files->total += item->size;
}

void side_files_list(struct side_files *side_files, struct cache *cache, enum cache_folder folder)
{
	struct dir_list list = { 0 };

	dir_list(&list, cache_folder(cache, folder), ".", 0);
	for (size_t i = 0; i < list.len; i++)
		add_item(side_files, cache, folder, list.items[i].name);
	dir_list_free(&list);
}

/* Lock a file that no live process is using. Returns the descriptor, or -1. */
static int claim(struct cache *cache, enum cache_folder folder, const char *name)
{
	int fd = cache_open_file(cache, folder, name);
	struct stat st;

	/* With no links left, the name may already belong to a successor. */
	if (fd >= 0 && (!lock_file(fd, LOCK_EX, 0) || fstat(fd, &st) != 0 || !st.st_nlink))
		io_close(&fd);
	return fd;
}

bool side_files_remove(struct cache *cache, const struct side_file *item)
{
	if (item->folder != FOLDER_TOOLS)
		return cache_remove(cache, item->folder, item->name);
	char *path = side_files_tool_path(cache, item->name);
	int fd = claim(cache, item->folder, item->name);
	bool gone = fd >= 0 && walk_remove(path);

	io_close(&fd);
	free(path);
	return gone;
}

void side_files_remove_stale(struct cache *cache, enum cache_folder folder)
{
	struct dir_list list = { 0 };

	dir_list(&list, cache_folder(cache, folder), ".", 0);
	for (size_t i = 0; i < list.len; i++) {
		const char *name = list.items[i].name;
		bool ours = folder == FOLDER_TMP ? atomic_file_is_temporary(name)
						 : hex_is(name, KEY_DIGITS);
		if (!ours || list.items[i].type != FILE_REGULAR)
			continue;
		int fd = claim(cache, folder, name);

		if (fd >= 0)
			cache_remove(cache, folder, name);
		io_close(&fd);
	}
	dir_list_free(&list);
}
