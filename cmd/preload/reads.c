/* The C library's calls that only read or look. Each goes through the gate, and is logged. */
#include "preload.h"

#if PRELOAD_SUPPORTED
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

struct request {
	long number;
	enum log_operation operation;
	int dir;
	const char *path;
	long third, fourth, fifth;
	int flags;
	const struct stat *stat; /* where the call puts its answer, if in one of these */
	const struct statx *statx;
};

static long finish(long result)
{
	if (result < 0)
		errno = (int)-result;
	return result < 0 ? -1 : result;
}

static bool has_component(const char *path, const char *name)
{
	size_t len = strlen(name);

	for (const char *at = path; (at = strstr(at, name)); at++)
		if ((at == path ||
		     (at[-1] == '/' && (at == path + 1 || at[-2] == '.' || at[-2] == '/'))) &&
		    (!at[len] || at[len] == '/'))
			return true;
	return false;
}

/* What these lead to depends on the process, which the tracer must then see at a stop. */
static bool is_kernels(const char *path)
{
	return has_component(path, "proc") || has_component(path, "dev") ||
	       strncmp(path, "/sys/", 5) == 0;
}

static bool find_start(int dir, const char *path, char start[LOG_LONGEST_START])
{
	char link[48];
	long len;

	*start = '\0';
	if (*path == '/')
		return true;
	if (dir == AT_FDCWD) {
		len = preload_call(SYS_getcwd, (long)start, LOG_LONGEST_START, 0, 0, 0);
	} else {
		snprintf(link, sizeof link, "/proc/self/fd/%d", dir);
		len = preload_call(SYS_readlink, (long)link, (long)start, LOG_LONGEST_START - 1, 0,
				   0);
		start[len > 0 ? len : 0] = '\0';
	}
	return len > 0 && len < LOG_LONGEST_START - 1 && *start == '/' &&
	       !strstr(start, " (deleted)") && !is_kernels(start);
}

static void identify_open_file(struct logged_call *call, long fd)
{
	struct stat st;

	if (preload_call(SYS_fstat, fd, (long)&st, 0, 0, 0) == 0) {
		call->device = st.st_dev;
		call->inode = st.st_ino;
	}
}

static void identify_path(struct logged_call *call, int dir)
{
	struct stat st;

	if (preload_call(SYS_newfstatat, dir, (long)call->path, (long)&st, call->flags, 0) == 0) {
		call->device = st.st_dev;
		call->inode = st.st_ino;
	}
}

/*
 * Make a call through the gate, and learn which file it met. Where the call does not tell, we look
 * just before it: the tracer looks after it, so that a swap in between shows.
 */
static long call_and_identify(const struct request *request, struct logged_call *call)
{
	if (request->operation != LOG_OPEN && request->operation != LOG_STAT)
		identify_path(call, request->dir);

	long result = preload_call(request->number, request->dir, (long)request->path,
				   request->third, request->fourth, request->fifth);

	if (result >= 0 && request->operation == LOG_OPEN) {
		identify_open_file(call, result);
	} else if (result >= 0 && request->stat) {
		call->device = request->stat->st_dev;
		call->inode = request->stat->st_ino;
	} else if (result >= 0 && request->statx) {
		call->device =
			makedev(request->statx->stx_dev_major, request->statx->stx_dev_minor);
		call->inode = request->statx->stx_ino;
	}
	return result;
}

/* False for a failure that shows neither a file nor its absence. The tracer must see that itself.
 */
static bool log_result(struct logged_call *call, long result)
{
	if (result == -ENOENT)
		call->outcome = LOG_ABSENT;
	else if (result == -EINTR)
		call->outcome = LOG_INTERRUPTED;
	else if (result >= 0 || call->inode)
		call->outcome = LOG_FOUND;
	else
		return false;
	if (*call->path)
		preload_log(call);
	return true;
}

static bool can_be_logged(int dir, const char *given, char start[LOG_LONGEST_START])
{
	const char *volatile path = given; /* the headers wrongly promise that it is not NULL */

	return preload_has_log() && (uintptr_t)path >= GATE_SIZE &&
	       strnlen(path, PATH_MAX) < PATH_MAX && !is_kernels(path) &&
	       find_start(dir, path, start);
}

static long perform(struct request request)
{
	char start[LOG_LONGEST_START];

	if (can_be_logged(request.dir, request.path, start) && preload_enter_log()) {
		struct logged_call call = { .operation = request.operation,
					    .start = start,
					    .path = request.path,
					    .flags = request.flags };
		long result = call_and_identify(&request, &call);
		bool logged = log_result(&call, result);

		preload_leave_log();
		if (logged)
			return finish(result);
	}
	return syscall(request.number, request.dir, request.path, request.third, request.fourth,
		       request.fifth);
}

static int open_at(int dir, const char *path, int flags, mode_t mode)
{
	if (flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC))
		return (int)syscall(SYS_openat, dir, path, flags, mode);
	return (int)perform((struct request){ .number = SYS_openat,
					      .operation = LOG_OPEN,
					      .dir = dir,
					      .path = path,
					      .third = flags,
					      .flags = flags });
}

static mode_t mode_for(int flags, va_list args)
{
	return flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(args, mode_t) : 0;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
EXPORT int open(const char *path, int flags, ...)
{
	va_list args;

	va_start(args, flags);

	mode_t mode = mode_for(flags, args);

	va_end(args);
	return open_at(AT_FDCWD, path, flags, mode);
}

EXPORT int openat(int dir, const char *path, int flags, ...)
{
	va_list args;

	va_start(args, flags);

	mode_t mode = mode_for(flags, args);

	va_end(args);
	return open_at(dir, path, flags, mode);
}

EXPORT FILE *fopen(const char *path, const char *mode)
{
	if (!preload_has_log() || *mode != 'r' || mode[1 + strspn(mode + 1, "bet")])
		return NEXT(fopen)(path, mode);

	int fd = open_at(AT_FDCWD, path, O_RDONLY | (strchr(mode, 'e') ? O_CLOEXEC : 0), 0);
	FILE *stream = fd < 0 ? NULL : fdopen(fd, mode);

	if (fd >= 0 && !stream)
		close(fd);
	return stream;
}

/* Only looking at an open file tells the tracer nothing new, unless it was inherited. */
EXPORT int fstat(int fd, struct stat *st)
{
	return (int)syscall(SYS_fstat, fd, st);
}

static int stat_at(int dir, const char *path, struct stat *st, int flags)
{
	return (int)perform((struct request){ .number = SYS_newfstatat,
					      .operation = LOG_STAT,
					      .dir = dir,
					      .path = path,
					      .third = (long)st,
					      .stat = st,
					      .fourth = flags,
					      .flags = flags });
}

EXPORT int fstatat(int dir, const char *path, struct stat *st, int flags)
{
	return stat_at(dir, path, st, flags);
}

EXPORT int stat(const char *path, struct stat *st)
{
	return stat_at(AT_FDCWD, path, st, 0);
}

EXPORT int lstat(const char *path, struct stat *st)
{
	return stat_at(AT_FDCWD, path, st, AT_SYMLINK_NOFOLLOW);
}

/* Programs that were built before glibc 2.33 call these, with the version of struct stat first. */
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-redundant-declaration)
 */
int __fxstat(int version, int fd, struct stat *st);
int __fxstatat(int version, int dir, const char *path, struct stat *st, int flags);
int __xstat(int version, const char *path, struct stat *st);
int __lxstat(int version, const char *path, struct stat *st);

EXPORT int __fxstat(int version, int fd, struct stat *st)
{
	(void)version;
	return (int)syscall(SYS_fstat, fd, st);
}

EXPORT int __fxstatat(int version, int dir, const char *path, struct stat *st, int flags)
{
	(void)version;
	return stat_at(dir, path, st, flags);
}

EXPORT int __xstat(int version, const char *path, struct stat *st)
{
	return __fxstatat(version, AT_FDCWD, path, st, 0);
}

EXPORT int __lxstat(int version, const char *path, struct stat *st)
{
	return __fxstatat(version, AT_FDCWD, path, st, AT_SYMLINK_NOFOLLOW);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-redundant-declaration)
 */

EXPORT int statx(int dir, const char *path, int flags, unsigned mask, struct statx *st)
{
	return (int)perform((struct request){ .number = SYS_statx,
					      .operation = LOG_STAT,
					      .dir = dir,
					      .path = path,
					      .third = flags,
					      .fourth = mask | STATX_INO,
					      .fifth = (long)st,
					      .statx = st,
					      .flags = flags });
}

EXPORT int access(const char *path, int mode)
{
	return (int)perform((struct request){ .number = SYS_faccessat,
					      .operation = mode & W_OK ? LOG_WRITABLE : LOG_ACCESS,
					      .dir = AT_FDCWD,
					      .path = path,
					      .third = mode });
}

EXPORT ssize_t readlink(const char *path, char *target, size_t size)
{
	return perform((struct request){ .number = SYS_readlinkat,
					 .operation = LOG_FIND,
					 .dir = AT_FDCWD,
					 .path = path,
					 .third = (long)target,
					 .fourth = (long)size,
					 .flags = AT_SYMLINK_NOFOLLOW });
}

/*
 * The C library reads each component as a link, and gcc calls this for every header. The kernel
 * can give the whole answer at once. After a failure the buffer may be wanted, so that is repeated.
 */
EXPORT char *realpath(const char *path, char *resolved)
{
	char start[LOG_LONGEST_START], link[48], found[PATH_MAX];
	struct logged_call call = { .operation = LOG_FIND, .start = start, .path = path };

	if (!can_be_logged(AT_FDCWD, path, start) || !*path || !preload_enter_log())
		return NEXT_VERSION(realpath, "GLIBC_2.3")(path, resolved);

	long fd = preload_call(SYS_openat, AT_FDCWD, (long)path, O_PATH | O_CLOEXEC, 0, 0),
	     len = fd;

	if (fd >= 0)
		identify_open_file(&call, fd);
	log_result(&call, fd);
	preload_leave_log();
	if (fd >= 0) {
		snprintf(link, sizeof link, "/proc/self/fd/%ld", fd);
		len = preload_call(SYS_readlink, (long)link, (long)found, sizeof found - 1, 0, 0);
		preload_call(SYS_close, fd, 0, 0, 0, 0);
		found[len > 0 ? len : 0] = '\0';
	}
	if (fd == -ENOENT && (!resolved || strncmp(program_invocation_short_name, "cc1", 3) == 0))
		return finish(fd), NULL;
	if (len <= 0 || *found != '/' || is_kernels(found) || strstr(found, " (deleted)"))
		return NEXT_VERSION(realpath, "GLIBC_2.3")(path, resolved);
	return resolved ? memcpy(resolved, found, (size_t)len + 1) : strdup(found);
}

EXPORT char *canonicalize_file_name(const char *path)
{
	return realpath(path, NULL);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

/* On x86-64 these are the same functions. The fortified ones add a check that is lost here. */
ALIAS(open64, open);
ALIAS(__open_2, open);
ALIAS(__open64_2, open);
ALIAS(openat64, openat);
ALIAS(fopen64, fopen);
ALIAS(fstat64, fstat);
ALIAS(fstatat64, fstatat);
ALIAS(stat64, stat);
ALIAS(lstat64, lstat);
ALIAS(__fxstat64, __fxstat);
ALIAS(__fxstatat64, __fxstatat);
ALIAS(__xstat64, __xstat);
ALIAS(__lxstat64, __lxstat);
ALIAS(__realpath_chk, realpath);
#endif
