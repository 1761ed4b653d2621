#include "store/blob.h"

#include "base/dir.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/quote.h"
#include "store/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

struct blob_path objects_path(struct sha256 name, bool compressed)
{
	struct sha_hex hex = sha256_hex(name);
	struct blob_path path;

	snprintf(path.text, sizeof path.text, "%.2s/%s%s", hex.text, hex.text + 2,
		 compressed ? ".zst" : "");
	return path;
}

int objects_open_subdir(struct cache *cache, const struct blob_path *path, bool make)
{
	const char name[] = { path->text[0], path->text[1], '\0' };
	int objects = make ? cache_make_folder(cache, FOLDER_OBJECTS)
			   : cache_folder(cache, FOLDER_OBJECTS);

	if (objects < 0 || (make && !cache_make_dir(cache, objects, name)))
		return -1;
	return dir_open(objects, name, O_NOFOLLOW);
}

int objects_hold(struct cache *cache, bool sweeping)
{
	int objects = sweeping ? cache_folder(cache, FOLDER_OBJECTS)
			       : cache_make_folder(cache, FOLDER_OBJECTS);
	int fd = objects < 0 ? -1 : io_open(objects, ".", O_RDONLY);

	if (fd >= 0 && !lock_file(fd, sweeping ? LOCK_EX : LOCK_SH, 2 * SECOND))
		io_close(&fd);
	return fd;
}

static bool remove_form(int subdir, const struct blob_path *path)
{
	return unlinkat(subdir, path->text + 3, 0) == 0 || errno == ENOENT;
}

bool objects_remove(struct cache *cache, struct sha256 name)
{
	struct blob_path raw = objects_path(name, false), compressed = objects_path(name, true);
	int subdir = objects_open_subdir(cache, &raw, false);

	if (subdir < 0)
		return errno == ENOENT || errno == ENOTDIR;
	bool gone = remove_form(subdir, &raw) && remove_form(subdir, &compressed);

	io_close(&subdir);
	return gone;
}

uint64_t objects_size(struct cache *cache, struct sha256 name)
{
	int objects = cache_folder(cache, FOLDER_OBJECTS);
	struct stat st;

	if (fstatat(objects, objects_path(name, false).text, &st, AT_SYMLINK_NOFOLLOW) != 0 &&
	    fstatat(objects, objects_path(name, true).text, &st, AT_SYMLINK_NOFOLLOW) != 0)
		return 0;
	return (uint64_t)st.st_size;
}

static void list_subdir(int objects, const char *subdir, struct blob_names *names)
{
	struct dir_list list = { 0 };

	dir_list(&list, objects, subdir, O_NOFOLLOW);
	for (size_t i = 0; i < list.len; i++) {
		const char *file = list.items[i].name, *suffix = file + strcspn(file, ".");
		struct sha_hex hex;
		struct sha256 name;

		snprintf(hex.text, sizeof hex.text, "%.2s%.62s", subdir, file);
		if (list.items[i].type != FILE_DIRECTORY && suffix == file + 62 &&
		    (!*suffix || strcmp(suffix, ".zst") == 0) &&
		    hex_decode(name.bytes, sizeof name.bytes, hex.text))
			*VEC_ADD(names) = name;
	}
	dir_list_free(&list);
}

void objects_list(struct cache *cache, struct blob_names *names)
{
	int objects = cache_folder(cache, FOLDER_OBJECTS);
	struct dir_list list = { 0 };

	dir_list(&list, objects, ".", 0);
	for (size_t i = 0; i < list.len; i++)
		if (hex_is(list.items[i].name, 2))
			list_subdir(objects, list.items[i].name, names);
	dir_list_free(&list);
}
