#include "tracee.h"

#include "base/dir.h"
#include "base/path.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

static struct iovec far_memory(uint64_t address, size_t len)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr): it is an address in another process */
	return (struct iovec){ .iov_base = (void *)(uintptr_t)address, .iov_len = len };
}

static bool moved_all(ssize_t moved, size_t len)
{
	if (moved >= 0)
		errno = EFAULT;
	return moved == (ssize_t)len;
}

bool tracee_read(pid_t thread, uint64_t address, void *data, size_t len)
{
	struct iovec near = { .iov_base = data, .iov_len = len }, far = far_memory(address, len);

	return moved_all(process_vm_readv(thread, &near, 1, &far, 1, 0), len);
}

bool tracee_write(pid_t thread, uint64_t address, const void *data, size_t len)
{
	struct iovec near = { .iov_base = (void *)data, .iov_len = len },
		     far = far_memory(address, len);

	return moved_all(process_vm_writev(thread, &near, 1, &far, 1, 0), len);
}

bool tracee_path(pid_t thread, uint64_t address, struct buf *path)
{
	char piece[512];

	/* No piece crosses a page, since the next page may not be mapped. */
	for (size_t total = 0; total < PATH_MAX;) {
		size_t len = SMALLER(sizeof piece, 4096 - (size_t)((address + total) % 4096));

		if (!tracee_read(thread, address + total, piece, len))
			return false;
		buf_add(path, piece, strnlen(piece, len));
		if (strnlen(piece, len) < len)
			return true;
		total += len;
	}
	errno = EFAULT;
	return false;
}

bool tracee_link(pid_t thread, const char *name, struct buf *target)
{
	char path[64];

	snprintf(path, sizeof path, "/proc/%d/%s", (int)thread, name);
	return dir_read_link(AT_FDCWD, path, target);
}

bool tracee_link_is_path(const struct buf *target)
{
	static const char gone[] = " (deleted)";
	const size_t len = sizeof gone - 1;

	return target->len && target->data[0] == '/' &&
	       (target->len < len || strcmp(target->data + target->len - len, gone) != 0 ||
		access(target->data, F_OK) == 0);
}

bool tracee_is_toolchain(pid_t thread)
{
	static const char *const names[] = {
		"cc1",      "cc1plus", "as",         "ld",  "ld.*",       "lld",   "mold",
		"collect2", "gcc",     "gcc-[0-9]*", "g++", "g++-[0-9]*", "clang", "clang-[0-9]*",
	};
	struct buf program = { 0 };
	bool found = false;

	tracee_link(thread, "exe", &program);
	const char *name = path_base(buf_string(&program)), *target = strstr(name, "-gnu-");

	for (size_t i = 0; !found && i < COUNT(names); i++)
		found = fnmatch(names[i], target ? target + strlen("-gnu-") : name, 0) == 0;
	buf_free(&program);
	return found;
}
