#include "atomic.h"

#include "private.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>

enum { ATTEMPTS = 100 };

/* The process, the time and the address together tell writers apart. */
void gts_atomic_name(struct gts_atomic *file)
{
	struct timespec now = { .tv_sec = 0 };

	clock_gettime(CLOCK_REALTIME, &now);
	snprintf(file->name, sizeof file->name, GTS_ATOMIC_PREFIX "%016" PRIx64,
		 ((uint64_t)getpid() << 40) + ((uint64_t)now.tv_sec << 30) + (uint64_t)now.tv_nsec +
			 ((uint64_t)(uintptr_t)file << 16));
}

static bool open_nameless(struct gts_atomic *file, mode_t mode)
{
#if defined(O_TMPFILE) && !defined(GTS_PORTABLE)
	/* Naming it later goes through /proc. */
	if (access("/proc/self/fd", X_OK) == 0)
		file->fd = openat(file->dir, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, mode);
#else
	(void)mode;
#endif
	return file->fd >= 0;
}

/* A clean-up can take the file between its creation and our lock; then we start again. */
static bool open_named(struct gts_atomic *file, mode_t mode)
{
	for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
		struct stat st;

		gts_atomic_name(file);
		file->fd =
			openat(file->dir, file->name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
		if (file->fd < 0) {
			file->name[0] = '\0';
			if (errno == EEXIST || errno == EINTR)
				continue;
			return false;
		}
		if ((flock(file->fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) &&
		    fstat(file->fd, &st) == 0 && st.st_nlink > 0)
			return true;
		gts_atomic_discard(file);
	}
	return false;
}

bool gts_atomic_open(struct gts_atomic *file, int dir, mode_t mode)
{
	*file = (struct gts_atomic){ .fd = -1, .dir = dir };
	return open_nameless(file, mode) || open_named(file, mode);
}

static bool link_nameless(const struct gts_atomic *file, int dir, const char *name)
{
	char self[32];

	snprintf(self, sizeof self, "/proc/self/fd/%d", file->fd);
	return linkat(AT_FDCWD, self, dir, name, AT_SYMLINK_FOLLOW) == 0;
}

/* Some file systems report a failed write only at close, and some keep no modes. */
static bool finish_writing(const struct gts_atomic *file, mode_t mode)
{
	if (mode != GTS_ATOMIC_KEEP_MODE && fchmod(file->fd, mode) != 0 && errno != EPERM &&
	    errno != ENOTSUP)
		return false;

	int copy = fcntl(file->fd, F_DUPFD_CLOEXEC, 0);

	return copy < 0 || close(copy) == 0 || errno == EINTR;
}

bool gts_atomic_commit(struct gts_atomic *file, mode_t mode, int dir, const char *name)
{
	if (file->fd >= 0 && !finish_writing(file, mode))
		return false;
	if (!file->name[0]) {
		if (link_nameless(file, dir, name))
			return true;
		if (errno != EEXIST)
			return false;
		flock(file->fd, LOCK_EX | LOCK_NB);
		gts_atomic_name(file);
		if (!link_nameless(file, file->dir, file->name)) {
			file->name[0] = '\0';
			return false;
		}
	}
	/* The name is kept for the discard: renaming a link onto its twin removes neither. */
	return renameat(file->dir, file->name, dir, name) == 0;
}

void gts_atomic_discard(struct gts_atomic *file)
{
	int saved = errno;

	if (file->name[0])
		unlinkat(file->dir, file->name, 0);
	file->name[0] = '\0';
	close_fd(&file->fd);
	errno = saved;
}
