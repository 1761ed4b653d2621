/* Files, pipes and terminals that the command is handed already open, beyond its three streams. */
#include "trace/watch/parts.h"

#include "base/mem.h"
#include "known/make.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A flag that means nothing to /dev/null, that nobody gives it, and that fcntl() cannot change. */
#define TAG O_DSYNC

static bool is_null_device(const struct stat *st)
{
	struct stat null;

	return S_ISCHR(st->st_mode) && stat("/dev/null", &null) == 0 && st->st_rdev == null.st_rdev;
}

void inherited_fds_list(struct inherited_fds *all, int input)
{
	struct dir_list list = { 0 };
	struct stat st;

	if (input >= 0 && fstat(input, &st) == 0)
		*VEC_ADD(all) = (struct inherited_fd){ .device = st.st_dev, .inode = st.st_ino };
	dir_list(&list, AT_FDCWD, "/proc/self/fd", 0);
	for (size_t i = 0; i < list.len; i++) {
		int fd = (int)strtol(list.items[i].name, NULL, 10);

		if (fd <= STDERR_FILENO || fcntl(fd, F_GETFD) != 0 || fstat(fd, &st) != 0 ||
		    (S_ISFIFO(st.st_mode) && make_is_jobserver_fd(fd)) || is_null_device(&st))
			continue;
		*VEC_ADD(all) =
			(struct inherited_fd){ .fd = fd, .device = st.st_dev, .inode = st.st_ino };
	}
	dir_list_free(&list);
}

int inherited_fds_tag_input(int input)
{
	struct stat st;

	if (fstat(input, &st) != 0 || !is_null_device(&st))
		return -1;
	return io_open(AT_FDCWD, "/dev/null", (fcntl(input, F_GETFL) & O_ACCMODE) | TAG);
}

/* The kernel could tell us by kcmp(), but containers refuse that. */
static bool is_opened_anew(const struct watch *watch, pid_t thread)
{
	struct buf info = { 0 };
	const char *flags =
		tracee_file(thread, "fdinfo/0", &info) ? strstr(info.data, "flags:") : NULL;
	bool anew =
		flags &&
		(strtol(flags + strlen("flags:"), NULL, 8) ^ fcntl(watch->input, F_GETFL)) & TAG;

	buf_free(&info);
	return anew;
}

bool watch_is_inherited(const struct actor *actor, int fd)
{
	const struct inherited_fds *all = &actor->watch->inherited;
	struct stat st;

	for (size_t i = 0; i < all->len; i++) {
		if (all->items[i].fd != fd || !tracee_stat(actor->thread, fd, &st))
			continue;
		if (st.st_dev != all->items[i].device || st.st_ino != all->items[i].inode)
			continue;
		return fd != STDIN_FILENO || !is_opened_anew(actor->watch, actor->thread);
	}
	return false;
}
