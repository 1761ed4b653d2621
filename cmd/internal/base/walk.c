#include "base/dir.h"

#include "base/io.h"
#include "base/mem.h"
#include "base/parallel.h"
#include "base/path.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define NO_PARENT SIZE_MAX

struct child {
	struct walk_item item;
	bool taken;
};

struct children {
	struct child *items;
	size_t len, cap;
};

struct folder {
	char *path;
	size_t parent;
	dev_t device;
	ino_t inode;
	int error;
	struct children children;
};

/* All folders met so far. Those from first on are the level being read. */
struct folders {
	struct parallel loop;
	const struct walk *walk;
	struct folder *items;
	size_t len, cap, first;
};

static bool is_above(const struct folders *all, size_t at, const struct stat *st)
{
	for (; at != NO_PARENT; at = all->items[at].parent)
		if (all->items[at].device == st->st_dev && all->items[at].inode == st->st_ino)
			return true;
	return false;
}

static enum file_type follow(const struct folders *all, size_t at, int dir, const char *name)
{
	struct stat st;

	if (fstatat(dir, name, &st, 0) == 0)
		return is_above(all, at, &st) ? FILE_LOOP : file_type_of(st.st_mode);
	if (errno != ENOENT && errno != ENOTDIR && errno != ELOOP)
		all->items[at].error = errno;
	return errno == ELOOP ? FILE_LOOP : FILE_MISSING;
}

static void add_child(const struct folders *all, size_t at, int dir, struct dir_item found)
{
	const struct walk *walk = all->walk;
	char *path = path_join(all->items[at].path, found.name);
	enum walk_choice choice = walk->choose ? walk->choose(walk, path) : WALK_TAKE;

	if (choice == WALK_SKIP) {
		free(path);
		return;
	}
	if (found.type == FILE_LINK && walk->follow_links)
		found.type = follow(all, at, dir, found.name);
	*VEC_ADD(&all->items[at].children) =
		(struct child){ .item = { .path = path, .type = found.type },
				.taken = choice == WALK_TAKE };
}

static void read_folder(const struct folders *all, size_t at)
{
	struct folder *folder = &all->items[at];
	bool follows = all->walk->follow_links || folder->parent == NO_PARENT;
	int dir = dir_open(AT_FDCWD, folder->path, follows ? 0 : O_NOFOLLOW);
	struct dir_list list = { 0 };
	struct stat st;

	if (dir >= 0 && fstat(dir, &st) == 0 && dir_list(&list, dir, ".", 0)) {
		folder->device = st.st_dev;
		folder->inode = st.st_ino;
		for (size_t i = 0; i < list.len; i++)
			add_child(all, at, dir, list.items[i]);
	} else {
		folder->error = errno;
	}
	dir_list_free(&list);
	io_close(&dir);
}

static void read_folders(struct parallel *loop, size_t from, size_t to)
{
	const struct folders *all = (const struct folders *)loop;

	for (size_t i = from; i < to; i++)
		read_folder(all, all->first + i);
}

/* Move a folder's children to the result, and queue those that are folders. */
static void gather(struct folders *all, size_t at, struct walk *walk)
{
	struct children children = all->items[at].children;

	for (size_t i = 0; i < children.len; i++) {
		struct walk_item item = children.items[i].item;

		if (item.type == FILE_DIRECTORY)
			*VEC_ADD(all) =
				(struct folder){ .path = mem_string(item.path), .parent = at };
		if (children.items[i].taken)
			*VEC_ADD(walk) = item;
		else
			free(item.path);
	}
	free(children.items);
}

bool walk_tree(struct walk *walk, const char *root, struct buf *why)
{
	struct folders all = { .loop = { .work = read_folders, .grain = 4 }, .walk = walk };
	bool ok = true;

	*VEC_ADD(&all) = (struct folder){ .path = mem_string(root), .parent = NO_PARENT };
	while (all.first < all.len) {
		all.loop.count = all.len - all.first;
		parallel_run(&all.loop);
		for (size_t end = all.len; all.first < end; all.first++) {
			const struct folder *folder = &all.items[all.first];

			if (folder->error && ok)
				ok = buf_fail(why, "%s: %s", folder->path, strerror(folder->error));
			free(folder->path);
			gather(&all, all.first, walk);
		}
	}
	free(all.items);
	return ok;
}

void walk_free(struct walk *walk)
{
	for (size_t i = 0; i < walk->len; i++)
		free(walk->items[i].path);
	free(walk->items);
	walk->items = NULL;
	walk->len = walk->cap = 0;
}

bool walk_remove(const char *path)
{
	struct walk walk = { 0 };
	struct buf why = { 0 };
	struct stat st;

	if (lstat(path, &st) != 0)
		return errno == ENOENT;
	if (!S_ISDIR(st.st_mode))
		return unlink(path) == 0 || errno == ENOENT;
	/* Whatever cannot be read or removed makes the last step fail. */
	chmod(path, 0700);
	walk_tree(&walk, path, &why);
	for (size_t i = 0; i < walk.len; i++)
		if (walk.items[i].type == FILE_DIRECTORY)
			chmod(walk.items[i].path, 0700);
	for (size_t i = walk.len; i--;)
		unlinkat(AT_FDCWD, walk.items[i].path,
			 walk.items[i].type == FILE_DIRECTORY ? AT_REMOVEDIR : 0);
	walk_free(&walk);
	buf_free(&why);
	return rmdir(path) == 0 || errno == ENOENT;
}
