#include "base/atomic_file.h"

#include "base/buf.h"
#include "base/io.h"
#include "base/path.h"
#include "base/quote.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#if FAST_PATHS
#include <sys/syscall.h>
#endif

char *atomic_file_temporary_path(const char *dir)
{
	struct gts_atomic file;

	gts_atomic_name(&file);
	return path_join(dir, file.name);
}

bool atomic_file_link_open(int fd, int dir, const char *name)
{
	char self[32];

	snprintf(self, sizeof self, "/proc/self/fd/%d", fd);
	return linkat(AT_FDCWD, self, dir, name, AT_SYMLINK_FOLLOW) == 0;
}

/* Each way is for the file systems, or the kinds of file, that cannot do the one before. */
bool atomic_file_rename_new(const char *from, int dir, const char *name)
{
	struct stat st;

#if FAST_PATHS && defined(SYS_renameat2)
	enum { NO_REPLACE = 1 }; /* not every C library has RENAME_NOREPLACE */

	if (syscall(SYS_renameat2, AT_FDCWD, from, dir, name, NO_REPLACE) == 0)
		return true;
#endif
	if (linkat(AT_FDCWD, from, dir, name, 0) == 0) {
		unlink(from);
		return true;
	}
	if (fstatat(dir, name, &st, AT_SYMLINK_NOFOLLOW) == 0) {
		errno = EEXIST;
		return false;
	}
	if (renameat(AT_FDCWD, from, dir, name) == 0)
		return true;
	if (errno == ENOTEMPTY)
		errno = EEXIST;
	return false;
}

bool atomic_file_is_temporary(const char *name)
{
	return span_starts(span_of(name), GTS_ATOMIC_PREFIX) &&
	       hex_is(name + strlen(GTS_ATOMIC_PREFIX), 16);
}

int scratch_file_open(int dir)
{
	const char *tmp = getenv("TMPDIR");
	int own = dir < 0 && tmp ? io_open(AT_FDCWD, tmp, O_RDONLY | O_DIRECTORY) : -1;
	struct gts_atomic file;
	int fd = -1;

	if (dir < 0 && own < 0)
		own = io_open(AT_FDCWD, "/tmp", O_RDONLY | O_DIRECTORY);
	if (gts_atomic_open(&file, dir < 0 ? own : dir, 0600)) {
		fd = file.fd;
		file.fd = -1;
	}
	gts_atomic_discard(&file);
	io_close(&own);
	return fd;
}

mode_t file_default_mode(void)
{
	mode_t mask = umask(077);

	umask(mask);
	return 0666 & ~mask;
}

#ifdef __linux__
#include <linux/limits.h>
#include <sys/xattr.h>

#define ACCESS_LIST "system.posix_acl_access"

void access_read_attributes(const char *path, struct buf *all)
{
	char names[XATTR_LIST_MAX], value[XATTR_SIZE_MAX];
	ssize_t len = llistxattr(path, names, sizeof names);

	for (const char *name = names; len > 0 && name < names + len; name += strlen(name) + 1) {
		ssize_t size = strcmp(name, "security.selinux") != 0
				       ? lgetxattr(path, name, value, sizeof value)
				       : -1;

		if (size >= 0) {
			wire_put_string(all, name);
			wire_put_bytes(all, span_from(value, (size_t)size));
		}
	}
}

static bool copy_attribute(int fd, const char *old, const char *name)
{
	char value[XATTR_SIZE_MAX];
	ssize_t len = getxattr(old, name, value, sizeof value);

	if (len < 0)
		return errno == ENODATA || errno == ENOTSUP || errno == ENOENT;
	return fsetxattr(fd, name, value, (size_t)len, 0) == 0;
}

bool access_copy_list(int fd, const char *old)
{
	return copy_attribute(fd, old, ACCESS_LIST);
}

/* Capabilities and checksums belong to the old content. A write in place would lose them too. */
static bool outlasts_content(const char *name)
{
	return !span_starts(span_of(name), "security.") || strcmp(name, "security.selinux") == 0;
}

static bool copy_attributes(int fd, const char *old)
{
	char names[XATTR_LIST_MAX];
	ssize_t len = listxattr(old, names, sizeof names);

	fremovexattr(fd, ACCESS_LIST); /* the directory may have supplied one */
	for (const char *name = names; len > 0 && name < names + len; name += strlen(name) + 1)
		if (outlasts_content(name) && strcmp(name, ACCESS_LIST) != 0)
			copy_attribute(fd, old, name);
	return access_copy_list(fd, old);
}
#else
void access_read_attributes(const char *path, struct buf *all)
{
	(void)path, (void)all;
}
bool access_copy_list(int fd, const char *old)
{
	(void)fd, (void)old;
	return true;
}

static bool copy_attributes(int fd, const char *old)
{
	return access_copy_list(fd, old);
}
#endif

bool access_copy_all(int fd, const char *old, const struct stat *st)
{
	/* Only root may give a file away, but any member of a group may give it to that group. */
	bool owned =
		fchown(fd, st->st_uid, st->st_gid) == 0 || fchown(fd, (uid_t)-1, st->st_gid) == 0;

	(void)owned;
	return copy_attributes(fd, old);
}
