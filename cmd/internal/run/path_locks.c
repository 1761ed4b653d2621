/* Taking, for a replay, the locks that its command took. */
#include "base/child.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/pipe.h"
#include "deps/manifest.h"
#include "run/restore.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

/* A lock of the open file, unlike one of the process, outlasts our reading the same file. */
#ifdef F_OFD_SETLK
enum { SET_LOCK = F_OFD_SETLK, GET_LOCK = F_OFD_GETLK };
#else
enum { SET_LOCK = F_SETLK, GET_LOCK = F_GETLK };
#endif

static bool busy(void)
{
	errno = EAGAIN;
	return false;
}

/*
 * A file that is open only for reading gets a shared fcntl() lock. That keeps writers out, and
 * flock() keeps other replays out.
 */
bool path_lock_file(int fd)
{
	bool writable = (fcntl(fd, F_GETFL) & O_ACCMODE) != O_RDONLY;
	struct flock ours = { .l_type = writable ? F_WRLCK : F_RDLCK, .l_whence = SEEK_SET };
	struct flock other = { .l_type = F_WRLCK, .l_whence = SEEK_SET };

	if (flock(fd, LOCK_EX | LOCK_NB) != 0)
		return false;
	if (fcntl(fd, SET_LOCK, &ours) != 0)
		return errno == EACCES ? busy() : false;
	if (fcntl(fd, GET_LOCK, &other) != 0)
		return false;
	return other.l_type == F_UNLCK || busy();
}

static bool is_lock_on(const struct path_lock *lock, const char *path)
{
	struct stat held, named;

	if (fstat(lock->fd, &held) != 0)
		return false;
	if (lstat(path, &named) != 0)
		return false;
	return held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

static bool is_empty(int fd)
{
	return !io_exceeds(fd, 0);
}

static bool make_placeholder(struct path_lock *lock)
{
	if (lock->output == ITEM_DIRECTORY || lock->output == ITEM_LINK) {
		lock->state = PATH_LOCK_TO_COME;
		return true;
	}
	lock->fd = open(lock->path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
	if (lock->fd < 0 && errno == ENOENT) {
		lock->state = PATH_LOCK_TO_COME;
		return true;
	}
	if (lock->fd < 0)
		return errno == EEXIST ? busy() : false;

	bool locked = path_lock_file(lock->fd);

	/* If another process has locked it or written to it already, the file is theirs. */
	if ((!locked && errno == EAGAIN) || !is_empty(lock->fd))
		return busy();
	lock->state = PATH_LOCK_MADE;
	/* Until it is filled, an output is dated 1970, so that make never takes it for finished. */
	if (locked && lock->output == ITEM_FILE)
		futimens(lock->fd, (const struct timespec[]){ { .tv_nsec = UTIME_OMIT }, { 0 } });
	return locked;
}

/*
 * Only an empty file, which is there just to be locked, is opened for writing. One with content may
 * be a database that the command only read, and its other readers would fail on an exclusive lock.
 */
static bool lock_existing(struct path_lock *lock, const struct stat *st)
{
	const int flags = O_NOFOLLOW | O_NONBLOCK;

	if (S_ISLNK(st->st_mode))
		return busy();
	if (!S_ISREG(st->st_mode) && !S_ISDIR(st->st_mode)) {
		errno = ENOTSUP;
		return false;
	}
	if (S_ISREG(st->st_mode) && !st->st_size)
		lock->fd = io_open(AT_FDCWD, lock->path, O_RDWR | flags);
	if (lock->fd < 0)
		lock->fd = io_open(AT_FDCWD, lock->path, O_RDONLY | flags);
	if (lock->fd < 0)
		return errno == ENOENT ? busy() : false;
	if (!path_lock_file(lock->fd))
		return false;
	/* Its last holder may have removed it. */
	if (!is_lock_on(lock, lock->path))
		return busy();
	lock->state = PATH_LOCK_HELD;
	return true;
}

static bool take(struct path_lock *lock, nanos deadline)
{
	struct stat st;

	while (!(lstat(lock->path, &st) == 0 ? lock_existing(lock, &st) : make_placeholder(lock))) {
		if (errno != EAGAIN)
			return false;
		io_close(&lock->fd);
		if (clock_steady() >= deadline || interrupts_pending())
			return busy();
		clock_sleep(MILLISECOND);
	}
	return true;
}

static bool was_filled(const struct path_lock *lock)
{
	struct stat st;

	return fstat(lock->fd, &st) == 0 && st.st_mtime != 0;
}

static void remove_placeholders(const struct path_locks *locks, bool restored)
{
	for (size_t i = 0; i < locks->len; i++) {
		const struct path_lock *lock = &locks->items[i];

		if (lock->state != PATH_LOCK_MADE || !is_lock_on(lock, lock->path))
			continue;
		if (lock->output != ITEM_FILE || !(restored || was_filled(lock)))
			unlink(lock->path);
	}
}

/*
 * A placeholder that was left behind would keep the command out for good. So a process in a group
 * of its own waits until we, and any process that commits for us, are gone.
 */
static void start_guardian(struct path_locks *locks)
{
	struct pipe_ends lifeline;
	char byte;

	if (!pipe_open(&lifeline))
		return;

	pid_t pid = fork();

	if (pid == 0) {
		io_close(&lifeline.write);
		io_read(lifeline.read, &byte, 1);
		remove_placeholders(locks, false);
		_exit(0);
	}
	if (pid < 0) {
		pipe_close(&lifeline);
		return;
	}
	setpgid(pid, pid);
	io_close(&lifeline.read);
	locks->guardian = pid;
	locks->lifeline = lifeline.write;
}

/* Our own lock on a path, or NULL. An entry may spell one path in two ways. */
static const struct path_lock *own_lock_on(const struct path_locks *locks, const char *path)
{
	for (size_t i = 0; i < locks->len; i++)
		if (locks->items[i].fd >= 0 && is_lock_on(&locks->items[i], path))
			return &locks->items[i];
	return NULL;
}

/* Take them all by a time on the steady clock. */
static bool path_locks_take(struct path_locks *locks, nanos deadline, struct buf *why)
{
	bool has_placeholder = false;

	interrupts_hold();
	locks->taking = true;
	for (size_t i = 0; i < locks->len; i++) {
		struct path_lock *lock = &locks->items[i];
		bool taken = own_lock_on(locks, lock->path) || take(lock, deadline);

		if (!taken && errno == EAGAIN)
			return buf_fail(why, "%s: another process has it locked", lock->path);
		if (!taken)
			return buf_fail(why, "%s: cannot be locked: %s", lock->path,
					strerror(errno));
		if (lock->state == PATH_LOCK_MADE)
			has_placeholder = true;
	}
	if (has_placeholder)
		start_guardian(locks);
	return true;
}

void path_locks_release(struct path_locks *locks, bool restored)
{
	if (!locks->taking)
		return;
	remove_placeholders(locks, restored);
	if (locks->guardian) {
		kill(locks->guardian, SIGKILL);
		child_wait(locks->guardian);
		io_close(&locks->lifeline);
		locks->guardian = 0;
	}
	for (size_t i = 0; i < locks->len; i++) {
		io_close(&locks->items[i].fd);
		locks->items[i].state = PATH_LOCK_NOT_TAKEN;
	}
	locks->taking = false;
	interrupts_release();
}

/* Whether the inputs of an entry are as they were at the look-up, apart from our placeholders. */
static bool inputs_are_unchanged(struct match *match, const struct task *task)
{
	const struct dep_scope scope = layout_scope(&task->layout);
	struct strvec placeholders = { 0 };
	struct manifest manifest = { .locks_are_free = true, .placeholders = &placeholders };
	struct span expected = span_after(buf_span(&match->key.pairs), match->key.before_manifest);
	struct buf pairs = { 0 };

	for (size_t i = 0; i < match->locks.len; i++) {
		const char *path = match->locks.items[i].path;
		const struct path_lock *own = own_lock_on(&match->locks, path);

		if (own && own->state == PATH_LOCK_MADE)
			strvec_add(&placeholders, path);
	}

	bool same =
		manifest_decode(&manifest, buf_span(&match->manifest)) &&
		manifest_add_pairs(&manifest, &scope, task->cache, NULL, &pairs, &match->refusal) &&
		span_equal(buf_span(&pairs), expected);

	match->key.newest = manifest.newest;
	manifest_free(&manifest);
	strvec_free(&placeholders);
	buf_free(&pairs);
	if (same)
		return true;
	return buf_fail(&match->refusal, "an input changed before its lock was taken");
}

bool match_take_locks(struct match *match, const struct task *task, const struct key *key,
		      nanos deadline)
{
	if (!match->locks.len)
		return true;
	if (!path_locks_take(&match->locks, deadline, &match->refusal))
		return false;
	return inputs_are_unchanged(match, task) && match_make_plan(match, task, key);
}
