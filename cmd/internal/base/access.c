#include "base/access.h"

#include "base/wire.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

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
