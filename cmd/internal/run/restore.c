/*
 * A restore has two halves. stage.c takes all the files out of the cache and changes nothing, so
 * a purge, a full disk or an interrupt during that half costs a real run and no more. The commit,
 * here, only gives names and times, in the order that schedule.c chooses. Interrupts wait for it.
 *
 * A directory that does not exist yet may itself be the target of a rule. So it is made under a
 * temporary name, filled there, and renamed when it is whole. It is called a new tree below.
 */
#include "run/restore.h"

#include "base/child.h"
#include "base/dir.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/setting.h"
#include "known/make.h"
#include "store/blob.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* Up to this many repairs take too short a time to be worth a process of their own. */
enum { FEW_REPAIRS = 2 };

/* How a restore ended. */
struct outcome {
	enum restore_result result;
	const char *path; /* where it failed; this points into the plan */
	int error;
};

struct restore {
	const struct plan *plan;
	struct schedule schedule;
	struct stage stage;
	nanos newest;  /* no output may be left older than this */
	nanos now;     /* when the commit began */
	bool *made;    /* for each item, whether we put it where there was nothing */
	bool replaced; /* something that was there is gone, so the commit cannot be undone */
	struct outcome outcome;
};

static const struct item *item_at(const struct restore *restore, size_t at)
{
	return &restore->plan->record->items.items[at];
}

static const char *path_at(const struct restore *restore, size_t at)
{
	return restore->plan->now.items[at].path;
}

static bool fail(struct restore *restore, const char *path)
{
	restore->outcome.path = path;
	restore->outcome.error = errno;
	return false;
}

/*
 * Outputs with no time of their own all get one, so that none is older than another. make may know
 * prerequisites that the key does not, so under make one is touched even if it looks new enough.
 */
static bool needs_touch(const struct plan *plan, size_t at, nanos newest)
{
	const struct item *item = &plan->record->items.items[at];
	bool top = !*item->path || plan_is_traced(plan, item);

	if (item->type == ITEM_REMOVED)
		return false;
	if (item->untouched && !top)
		return false;
	if (plan->stale[at] || plan->now.items[at].stamp.modified <= newest)
		return true;
	if (!top)
		return false;
	return plan->repairs || make_is_above();
}

/* Ranks are a microsecond apart, which most file systems can tell. */
static nanos time_for(const struct plan *plan, size_t at, nanos now)
{
	const struct item *item = &plan->record->items.items[at];

	if (item->time_kind == TIME_FIXED)
		return item->time;
	if (item->time_kind == TIME_KEPT)
		return plan->kept_times[at];
	return item->time_kind == TIME_FRESH ? now - item->time * 1000 : now;
}

/* Give an item its time, if it is due one. It is at path; or without one, it is the open file. */
static void set_time(const struct restore *restore, size_t at, const char *path, int fd)
{
	const struct timespec times[] = { { .tv_nsec = UTIME_OMIT },
					  clock_to_timespec(
						  time_for(restore->plan, at, restore->now)) };

	if (item_at(restore, at)->time_kind == TIME_ANY &&
	    !needs_touch(restore->plan, at, restore->newest))
		return;
	/* Only the owner may give a time. Anyone who may write can ask for the present. */
	if (!path)
		futimens(fd, times);
	else if (utimensat(AT_FDCWD, path, times, AT_SYMLINK_NOFOLLOW) != 0)
		utimensat(AT_FDCWD, path, NULL, AT_SYMLINK_NOFOLLOW);
}

/* The directories above a declared output are made as a recipe would need them. */
static int open_parent(const struct restore *restore, size_t at)
{
	const struct item *item = item_at(restore, at);
	int dir = plan_open_parent(restore->plan, item);

	if (dir >= 0 || errno != ENOENT || *item->path)
		return dir;
	char *parent = path_parent(path_at(restore, at));

	dir_make(parent, 0777);
	free(parent);
	return plan_open_parent(restore->plan, item);
}

/* The setgid bit comes from the directory above, and stays. */
static bool set_directory_mode(int dir, const char *name, mode_t mode)
{
	struct stat st;

	if (fstatat(dir, name, &st, AT_SYMLINK_NOFOLLOW) != 0)
		return false;
	errno = ENOTDIR;
	if (!S_ISDIR(st.st_mode))
		return false;
	if ((st.st_mode & 01777) == mode)
		return true;
	return fchmodat(dir, name, mode | (st.st_mode & S_ISGID), 0) == 0;
}

static bool set_mode_in_place(const struct restore *restore, size_t at, mode_t mode)
{
	int dir = open_parent(restore, at);
	bool ok = dir >= 0 && set_directory_mode(dir, path_base(path_at(restore, at)), mode);

	io_close(&dir);
	return ok;
}

/* Where an item lies while its new tree is being filled. The caller frees it. */
static char *path_in_tree(const struct restore *restore, size_t at)
{
	return path_join(restore->stage.items[restore->schedule.parents[at]].temporary,
			 path_base(path_at(restore, at)));
}

static bool make_temporary_directory(struct restore *restore, size_t at)
{
	const bool is_top = restore->schedule.trees[at] == at;
	char *parent = path_parent(path_at(restore, at));
	char *path = is_top ? atomic_file_temporary_path(parent) : path_in_tree(restore, at);
	int dir = is_top ? open_parent(restore, at) : -1;
	bool ok = (!is_top || dir >= 0) && mkdir(path, S_IRWXU) == 0;

	if (ok)
		restore->stage.items[at].temporary = path;
	else
		free(path);
	io_close(&dir);
	free(parent);
	return ok;
}

/* Make a directory ready to be filled. One that is to be read-only becomes so at its turn. */
static bool open_directory(struct restore *restore, size_t at)
{
	const mode_t mode = item_at(restore, at)->mode;

	if (restore->schedule.trees[at] != NO_ITEM)
		return make_temporary_directory(restore, at);
	if (!restore->plan->stale[at] && (mode & S_IRWXU) == S_IRWXU)
		return true;
	return set_mode_in_place(restore, at, mode | S_IRWXU);
}

static bool close_directory(const struct restore *restore, size_t at)
{
	const mode_t mode = item_at(restore, at)->mode;

	set_time(restore, at, path_at(restore, at), -1);
	return (mode & S_IRWXU) == S_IRWXU || set_mode_in_place(restore, at, mode);
}

/* Make a hard link to an earlier item, wherever that is by now. */
static bool link_twin(const struct restore *restore, size_t twin, const char *path)
{
	const struct staged *staged = &restore->stage.items[twin];

	if (!staged->temporary && staged->fd >= 0)
		return atomic_file_link_open(staged->fd, AT_FDCWD, path);
	return linkat(AT_FDCWD, staged->temporary ? staged->temporary : path_at(restore, twin),
		      AT_FDCWD, path, 0) == 0;
}

/* Links take nothing from the cache, so they are made only when their turn has come. */
static bool make_link(struct restore *restore, size_t at, const char *dir)
{
	const struct item *item = item_at(restore, at);
	char *path = atomic_file_temporary_path(dir);
	bool ok = item->same_as ? link_twin(restore, item->same_as - 1, path)
				: symlink(item->target, path) == 0;

	if (ok)
		restore->stage.items[at].temporary = path;
	else
		free(path);
	return ok;
}

/* Make a file or a link ready to move into a directory, with its final time. */
static bool prepare_file(struct restore *restore, size_t at, const char *dir)
{
	const struct staged *staged = &restore->stage.items[at];

	if (staged->fd < 0 && !staged->temporary && !make_link(restore, at, dir))
		return false;
	set_time(restore, at, staged->temporary, staged->fd);
	return true;
}

static bool put_in_tree(struct restore *restore, size_t at)
{
	struct staged *staged = &restore->stage.items[at];
	const char *parent = restore->stage.items[restore->schedule.parents[at]].temporary;
	char *path = path_in_tree(restore, at);
	bool ok = prepare_file(restore, at, parent) && staged_move(staged, AT_FDCWD, path, false);

	if (ok)
		staged->temporary = path;
	else
		free(path);
	return ok;
}

static bool replace_file(struct restore *restore, size_t at, int dir, const char *parent)
{
	struct staged *staged = &restore->stage.items[at];
	const char *name = path_base(path_at(restore, at));

	if (restore->plan->now.items[at].type == FILE_DIRECTORY)
		unlinkat(dir, name, AT_REMOVEDIR);
	if (!staged_name(staged, parent) || !staged_move(staged, dir, name, true))
		return false;
	restore->replaced = true;
	return true;
}

/* What another process has put in the place of a missing file is for the command to deal with. */
static bool add_file(struct restore *restore, size_t at, int dir, const char *parent)
{
	restore->made[at] =
		staged_move(&restore->stage.items[at], dir, path_base(path_at(restore, at)), false);
	if (restore->made[at] || errno != EEXIST)
		return restore->made[at];
	/* Another caller is restoring the same result. */
	if (!restore->plan->lacks_lock && plan_is_right_now(restore->plan, at))
		return true;
	/* It is too late to run the command, which would have written over the file too. */
	if (restore->replaced)
		return replace_file(restore, at, dir, parent);
	errno = EEXIST;
	return false;
}

/* Other processes may be waiting for the lock on a placeholder, so it is filled where it is. */
static bool fill_placeholder(struct restore *restore, size_t at, int fd)
{
	int from = restore->stage.items[at].fd;
	struct stat st;

	restore->made[at] = true;
	if (fstat(from, &st) != 0 || !copy_file_with_holes(fd, from, (uint64_t)st.st_size) ||
	    fchmod(fd, item_at(restore, at)->mode) != 0)
		return false;
	set_time(restore, at, NULL, fd);
	return true;
}

static bool put_in_place(struct restore *restore, size_t at)
{
	const struct path_lock *lock = restore->plan->locks[at];

	if (lock && lock->state == PATH_LOCK_MADE)
		return fill_placeholder(restore, at, lock->fd);

	char *parent = path_parent(path_at(restore, at));
	int dir = open_parent(restore, at);
	bool ok = dir >= 0 && prepare_file(restore, at, parent);

	if (ok && restore->plan->now.items[at].type == FILE_MISSING)
		ok = add_file(restore, at, dir, parent);
	else if (ok)
		ok = replace_file(restore, at, dir, parent);
	io_close(&dir);
	free(parent);
	return ok;
}

static bool make_directory_in_place(struct restore *restore, size_t at)
{
	const mode_t mode = item_at(restore, at)->mode | S_IRWXU;
	const char *name = path_base(path_at(restore, at));
	int dir = open_parent(restore, at);

	restore->made[at] = dir >= 0 && mkdirat(dir, name, mode) == 0;

	bool ok = (restore->made[at] || errno == EEXIST) && set_directory_mode(dir, name, mode);

	io_close(&dir);
	return ok;
}

/*
 * Steps that run side by side often make the same directory, as with mkdir -p. The one that comes
 * second moves its files over one by one.
 */
static bool merge_tree(struct restore *restore, size_t top)
{
	const struct schedule *schedule = &restore->schedule;
	bool ok = true;

	for (size_t i = schedule->len; ok && i--;) {
		const size_t at = schedule->order[i];

		if (schedule->trees[at] == top && item_at(restore, at)->type == ITEM_DIRECTORY)
			ok = chmod(restore->stage.items[at].temporary, S_IRWXU) == 0 &&
			     make_directory_in_place(restore, at);
	}
	for (size_t i = 0; ok && i < schedule->len; i++) {
		const size_t at = schedule->order[i];

		if (schedule->trees[at] != top || !restore->stage.items[at].temporary)
			continue;
		ok = item_at(restore, at)->type == ITEM_DIRECTORY ? close_directory(restore, at)
								  : put_in_place(restore, at);
	}
	return ok;
}

/* Note that an item has moved with its tree, and so has no temporary name any more. */
static void note_moved(struct restore *restore, size_t at)
{
	struct staged *staged = &restore->stage.items[at];

	restore->made[at] = staged->temporary != NULL;
	free(staged->temporary);
	staged->temporary = NULL;
}

static bool rename_tree(struct restore *restore, size_t top)
{
	const struct schedule *schedule = &restore->schedule;
	const char *name = path_base(path_at(restore, top));
	int dir = open_parent(restore, top);

	if (dir >= 0 && restore->plan->now.items[top].type != FILE_MISSING)
		if (unlinkat(dir, name, 0) == 0)
			restore->replaced = true;

	bool ok =
		dir >= 0 && atomic_file_rename_new(restore->stage.items[top].temporary, dir, name);

	io_close(&dir);
	/* Whoever made the directory may hold a lock in it, which we could not take before. */
	if (!ok)
		return errno == EEXIST && !restore->plan->lacks_lock && merge_tree(restore, top);
	for (size_t at = top; at != NO_ITEM; at = schedule->next_in_tree[at])
		note_moved(restore, at);
	return true;
}

static bool finish_new_directory(struct restore *restore, size_t at)
{
	const char *path = restore->stage.items[at].temporary;

	set_time(restore, at, path, -1);
	if (!set_directory_mode(AT_FDCWD, path, item_at(restore, at)->mode))
		return false;
	return restore->schedule.trees[at] != at || rename_tree(restore, at);
}

static bool remove_item(struct restore *restore, size_t at)
{
	const struct file *file = &restore->plan->now.items[at];
	int dir = open_parent(restore, at);
	bool ok = (dir >= 0 && unlinkat(dir, path_base(file->path),
					file->type == FILE_DIRECTORY ? AT_REMOVEDIR : 0) == 0) ||
		  errno == ENOENT;

	if (ok)
		restore->replaced = true;
	io_close(&dir);
	return ok;
}

static bool take_turn(struct restore *restore, size_t at)
{
	const enum item_type type = item_at(restore, at)->type;
	const bool in_tree = restore->schedule.trees[at] != NO_ITEM;

	if (type == ITEM_DIRECTORY)
		return in_tree ? finish_new_directory(restore, at) : close_directory(restore, at);
	if (!restore->plan->stale[at]) {
		set_time(restore, at, path_at(restore, at), -1);
		return true;
	}
	if (type == ITEM_REMOVED)
		return remove_item(restore, at);
	return in_tree ? put_in_tree(restore, at) : put_in_place(restore, at);
}

/* Staging takes time. If a file has appeared meanwhile, give up while nothing is changed yet. */
static bool places_are_still_free(struct restore *restore)
{
	const struct plan *plan = restore->plan;
	struct stat st;

	for (size_t at = 0; at < plan->now.len; at++) {
		const enum item_type type = item_at(restore, at)->type;

		if (plan->now.items[at].type != FILE_MISSING || type == ITEM_DIRECTORY ||
		    type == ITEM_REMOVED)
			continue;
		if (restore->schedule.trees[at] != NO_ITEM || plan->locks[at])
			continue;
		if (lstat(path_at(restore, at), &st) == 0 && !plan_is_right_now(plan, at)) {
			errno = EEXIST;
			return fail(restore, path_at(restore, at));
		}
	}
	return true;
}

static bool make_changes(struct restore *restore)
{
	const struct schedule *schedule = &restore->schedule;
	const struct strvec *extras = &restore->plan->extras;

	/* Backwards, each directory comes before those in it. */
	for (size_t i = schedule->len; i--;) {
		const size_t at = schedule->order[i];

		if (item_at(restore, at)->type == ITEM_DIRECTORY && !open_directory(restore, at))
			return fail(restore, path_at(restore, at));
	}
	/* A directory comes first and goes whole, which works even if it is read-only. */
	for (size_t i = 0; i < extras->len; i++) {
		restore->replaced = true;
		if (!walk_remove(extras->items[i]))
			return fail(restore, extras->items[i]);
	}
	for (size_t i = 0; i < schedule->len; i++)
		if (!take_turn(restore, schedule->order[i]))
			return fail(restore, path_at(restore, schedule->order[i]));
	return true;
}

/* The command is about to run instead, and may not expect to find half of its outputs. */
static void remove_what_was_made(const struct restore *restore)
{
	for (size_t i = 0; i < restore->schedule.len; i++) {
		const size_t at = restore->schedule.order[i];
		const struct item *item = item_at(restore, at);
		int dir = restore->made[at] ? plan_open_parent(restore->plan, item) : -1;

		if (dir >= 0)
			unlinkat(dir, path_base(path_at(restore, at)),
				 item->type == ITEM_DIRECTORY ? AT_REMOVEDIR : 0);
		io_close(&dir);
	}
}

static void commit(struct restore *restore)
{
	if (places_are_still_free(restore) && make_changes(restore)) {
		restore->outcome.result = RESTORE_DONE;
	} else if (restore->replaced) {
		/* Once something is gone, what was made may be all that is left of it. */
		restore->outcome.result = RESTORE_HALFWAY;
	} else {
		remove_what_was_made(restore);
		restore->outcome.result = RESTORE_FAILED;
	}
}

/*
 * Commit in a process group of its own, which a KILL of the build's group does not reach. The child
 * is meant to outlive us, so this is not child_fork(). False if there is no process to be had.
 */
static bool commit_apart(struct restore *restore)
{
	struct outcome *shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE,
				      MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	if (shared == MAP_FAILED)
		return false;
	/* This stands if the child dies. */
	*shared = (struct outcome){ .result = RESTORE_HALFWAY,
				    .path = path_at(restore, 0),
				    .error = ECANCELED };

	pid_t pid = fork();

	if (pid == 0) {
		setpgid(0, 0);
		commit(restore);
		*shared = restore->outcome;
		stage_discard(&restore->stage);
		_exit(0);
	}
	if (pid > 0) {
		child_wait(pid);
		restore->outcome = *shared;
	}
	munmap(shared, sizeof *shared);
	return pid > 0;
}

static bool is_long_commit(const struct restore *restore)
{
	for (size_t at = 0; at < restore->plan->now.len; at++)
		if (restore->schedule.trees[at] != NO_ITEM)
			return true;
	return restore->plan->repairs > FEW_REPAIRS;
}

static void repair(struct restore *restore)
{
	size_t failed = 0;

	restore->made = mem_array(restore->plan->now.len, sizeof *restore->made);
	schedule_make(&restore->schedule, restore->plan);
	interrupts_hold();
	if (stage_files(&restore->stage, restore->plan, &restore->schedule, &failed)) {
		restore->now = clock_now();
		if (!is_long_commit(restore) || !commit_apart(restore))
			commit(restore);
	} else {
		fail(restore, path_at(restore, failed));
		restore->outcome.result = RESTORE_FAILED;
	}
	stage_discard(&restore->stage);
	interrupts_release();
	schedule_free(&restore->schedule);
	free(restore->made);
}

enum restore_result restore_apply(const struct plan *plan, nanos newest, struct buf *why)
{
	struct restore restore = {
		.plan = plan, .newest = newest, .now = clock_now(), .outcome.result = RESTORE_DONE
	};
	const struct outcome *outcome = &restore.outcome;

	if (plan->repairs)
		repair(&restore);
	for (size_t at = 0; !plan->repairs && at < plan->now.len; at++)
		set_time(&restore, at, path_at(&restore, at), -1);
	if (outcome->result != RESTORE_DONE)
		buf_set(why, "%s: cannot be restored: %s", outcome->path,
			outcome->error == EBADMSG ? blob_strerror(outcome->error)
						  : strerror(outcome->error));
	else if (plan->now.len && plan->layout->spec->trace)
		clock_pass(restore.now); /* what the caller writes next must not look older */
	return outcome->result;
}
