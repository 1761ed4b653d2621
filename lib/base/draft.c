#include "base/draft.h"

#include "base/io.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define PREFIX ".gts-tmp-"
enum { DIGITS = 16, ATTEMPTS = 100 };

static void pick_name(struct draft *draft)
{
	static atomic_uint serial;
	uint64_t unique = ((uint64_t)getpid() << 40) + (uint64_t)clock_now() + serial++;

	snprintf(draft->name, sizeof draft->name, PREFIX "%016" PRIx64, unique);
}

/* Note whether the picked name came to exist. */
static bool named(struct draft *draft, bool made)
{
	if (!made)
		draft->name[0] = '\0';
	return made;
}

bool draft_is_name(const char *name)
{
	const size_t start = strlen(PREFIX);

	return strncmp(name, PREFIX, start) == 0 && strlen(name) == start + DIGITS &&
	       strspn(name + start, "0123456789abcdef") == DIGITS;
}

static bool open_nameless(struct draft *draft, mode_t mode)
{
#if FAST_PATHS
	/* Naming it later goes through /proc. */
	if (access("/proc/self/fd", X_OK) == 0)
		draft->fd = openat(draft->dir, ".", O_TMPFILE | O_RDWR | O_CLOEXEC, mode);
#else
	(void)mode;
#endif
	return draft->fd >= 0;
}

/* A sweep can take the file between its creation and our lock; then we start again. */
static bool open_named(struct draft *draft, mode_t mode)
{
	for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
		struct stat st;

		pick_name(draft);
		draft->fd = openat(draft->dir, draft->name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC,
				   mode);
		if (!named(draft, draft->fd >= 0)) {
			if (errno == EEXIST || errno == EINTR)
				continue;
			return false;
		}
		if ((flock(draft->fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) &&
		    fstat(draft->fd, &st) == 0 && st.st_nlink > 0)
			return true;
		draft_discard(draft);
	}
	return false;
}

bool draft_open(struct draft *draft, int dir)
{
	*draft = (struct draft){ .fd = -1, .dir = dir };
	return open_nameless(draft, 0600) || open_named(draft, 0600);
}

bool draft_open_public(struct draft *draft, int dir)
{
	*draft = (struct draft){ .fd = -1, .dir = dir };
	return open_nameless(draft, 0666) || open_named(draft, 0666);
}

bool draft_link(struct draft *draft, int dir, int from_dir, const char *from)
{
	*draft = (struct draft){ .fd = -1, .dir = dir };
	pick_name(draft);
	if (named(draft, linkat(from_dir, from, dir, draft->name, 0) == 0))
		draft->fd = io_open(dir, draft->name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
	return draft->fd >= 0;
}

bool draft_symlink(struct draft *draft, int dir, const char *target)
{
	*draft = (struct draft){ .fd = -1, .dir = dir };
	pick_name(draft);
	return named(draft, symlinkat(target, dir, draft->name) == 0);
}

static bool link_nameless(const struct draft *draft, int dir, const char *name)
{
	char self[32];

	snprintf(self, sizeof self, "/proc/self/fd/%d", draft->fd);
	return linkat(AT_FDCWD, self, dir, name, AT_SYMLINK_FOLLOW) == 0;
}

/* Some file systems report a failed write only at close, and some keep no modes. */
static bool settle(const struct draft *draft, mode_t mode)
{
	if (mode != DRAFT_KEEP_MODE && fchmod(draft->fd, mode) != 0 && errno != EPERM &&
	    errno != ENOTSUP)
		return false;
	int copy = fcntl(draft->fd, F_DUPFD_CLOEXEC, 0);

	return copy < 0 || close(copy) == 0 || errno == EINTR;
}

bool draft_commit(struct draft *draft, mode_t mode, int dir, const char *name)
{
	if (draft->fd >= 0 && !settle(draft, mode))
		return false;
	if (!draft->name[0]) {
		if (link_nameless(draft, dir, name))
			return true;
		if (errno != EEXIST)
			return false;
		flock(draft->fd, LOCK_EX | LOCK_NB);
		pick_name(draft);
		if (!named(draft, link_nameless(draft, draft->dir, draft->name)))
			return false;
	}
	/* The name is kept for draft_discard(): renaming a link onto its twin removes neither. */
	return renameat(draft->dir, draft->name, dir, name) == 0;
}

void draft_discard(struct draft *draft)
{
	int saved = errno;

	if (draft->name[0])
		unlinkat(draft->dir, draft->name, 0);
	draft->name[0] = '\0';
	io_close(&draft->fd);
	errno = saved;
}

int draft_scratch(int dir)
{
	const char *tmp = getenv("TMPDIR");
	int own = dir < 0 && tmp ? io_open(AT_FDCWD, tmp, O_RDONLY | O_DIRECTORY) : -1;
	struct draft draft = DRAFT_NONE;
	int fd = -1;

	if (dir < 0 && own < 0)
		own = io_open(AT_FDCWD, "/tmp", O_RDONLY | O_DIRECTORY);
	if (draft_open(&draft, dir < 0 ? own : dir)) {
		fd = draft.fd;
		draft.fd = -1;
	}
	draft_discard(&draft);
	io_close(&own);
	return fd;
}

mode_t draft_default_mode(void)
{
	mode_t mask = umask(077);

	umask(mask);
	return 0666 & ~mask;
}
