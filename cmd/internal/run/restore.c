#include "run/restore.h"

#include "base/access.h"
#include "base/copy.h"
#include "base/path.h"
#include "base/setting.h"
#include "base/walk.h"
#include "store/blob.h"
#include "store/objects.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Files are written in batches and only then put in place, so most restores are all or nothing. */
enum { BATCH = 24 };

struct staged {
	size_t at;
	int dir;
	struct gts_atomic pending;
	mode_t mode;
	bool linked; /* to its blob */
};

struct restore {
	const struct plan *plan;
	struct staged staged[BATCH];
	size_t count;
	bool replaced;
	struct buf *why;
};

static bool fail(struct restore *restore, const char *path)
{
	return buf_fail(restore->why, "%s: cannot be restored: %s", path,
			errno == EBADMSG ? blob_strerror(errno) : strerror(errno));
}

/* The directories above a declared output are made as a recipe would need them. */
static int open_parent(const struct plan *plan, size_t at)
{
	const struct item *item = &plan->record->items.items[at];
	int dir = plan_open_parent(plan, item);

	if (dir >= 0 || errno != ENOENT || *item->path)
		return dir;
	char *parent = path_parent(plan->now.items[at].path);

	dir_make(parent, 0777);
	free(parent);
	return plan_open_parent(plan, item);
}

/* The blob was sound when we planned. This makes sure that it stayed so while we took it. */
static bool copy_is_sound(const struct gts_atomic *pending, const struct blob_ref *ref)
{
	struct blob copy = { .fd = pending->fd, .ref = *ref };

	return blob_check(&copy);
}

static bool try_hardlink(const struct plan *plan, struct staged *staged, const struct blob *blob)
{
	const struct item *item = &plan->record->items.items[staged->at];
	struct stat st;

	/*
	 * Nobody would know to unlink an undeclared output before the next build. And two outputs
	 * on one inode would share a time, so that touching one would make the other look up to
	 * date.
	 */
	if (!plan->options.hardlinks || item->slot >= plan->layout->outputs.len ||
	    blob->compressed || blob->mode != (item->mode & 0555) || fstat(blob->fd, &st) != 0 ||
	    st.st_uid != geteuid() || st.st_nlink > 1)
		return false;
	if (atomic_file_link(&staged->pending, staged->dir,
			     cache_folder(plan->cache, FOLDER_OBJECTS),
			     objects_path(item->blob.name, false).text) &&
	    fstat(blob->fd, &st) == 0 && st.st_nlink == 2 && (st.st_mode & 07777) == blob->mode) {
		staged->mode = blob->mode;
		staged->linked = true;
		return true;
	}
	gts_atomic_discard(&staged->pending);
	return false;
}

static bool stage_file(const struct plan *plan, struct staged *staged)
{
	const struct item *item = &plan->record->items.items[staged->at];
	struct gts_atomic *pending = &staged->pending;
	struct blob blob;

	if (item->same_as) {
		staged->linked = true;
		return atomic_file_link(pending, staged->dir, AT_FDCWD,
					plan->now.items[item->same_as - 1].path);
	}

	if (plan->rewritten[staged->at].data)
		return gts_atomic_open(pending, staged->dir, 0600) &&
		       io_write(pending->fd, buf_span(&plan->rewritten[staged->at]));
	bool ok = blob_open(&blob, plan->cache, &item->blob);

	if (ok && !try_hardlink(plan, staged, &blob))
		ok = gts_atomic_open(pending, staged->dir, 0600) &&
		     (blob.compressed ? blob_send(&blob, pending->fd, item->blob.size)
				      : copy_file(pending->fd, blob.fd, item->blob.size));
	blob_close(&blob);
	return ok && copy_is_sound(pending, &item->blob);
}

static bool commit(struct restore *restore, struct staged *staged)
{
	const struct file *file = &restore->plan->now.items[staged->at];
	const char *name = path_base(file->path);

	if (file->type == FILE_DIRECTORY)
		unlinkat(staged->dir, name, AT_REMOVEDIR);
	/* The mode alone would give the whole group what the list gave to a few. */
	if (file->type == FILE_REGULAR && staged->pending.fd >= 0 && !staged->linked &&
	    !access_copy_list(staged->pending.fd, file->path))
		return fail(restore, file->path);
	if (!gts_atomic_commit(&staged->pending, staged->mode, staged->dir, name))
		return fail(restore, file->path);
	restore->replaced |= file->type != FILE_MISSING;
	return true;
}

/* Put the batch in place if all is well so far, and drop it if not. */
static bool flush(struct restore *restore, bool ok)
{
	for (size_t i = 0; i < restore->count; i++) {
		ok = ok && commit(restore, &restore->staged[i]);
		gts_atomic_discard(&restore->staged[i].pending);
		io_close(&restore->staged[i].dir);
	}
	restore->count = 0;
	return ok;
}

static bool stage(struct restore *restore, size_t at)
{
	const struct plan *plan = restore->plan;
	const struct item *item = &plan->record->items.items[at];
	struct staged *staged = &restore->staged[restore->count++];

	*staged = (struct staged){ .at = at,
				   .dir = open_parent(plan, at),
				   .pending = GTS_ATOMIC_NONE,
				   .mode = item->mode };
	if (staged->dir < 0 ||
	    !(item->type == ITEM_LINK
		      ? atomic_file_symlink(&staged->pending, staged->dir, item->target)
		      : stage_file(plan, staged)))
		return fail(restore, plan->now.items[at].path);
	return restore->count < BATCH || flush(restore, true);
}

/* A directory stays open to us until its contents are right; finish() gives it its mode. */
static bool open_up_directory(struct restore *restore, size_t at)
{
	const struct file *file = &restore->plan->now.items[at];
	const char *name = path_base(file->path);

	if (file->type == FILE_DIRECTORY && (file->mode & 0700) == 0700)
		return true;
	int dir = open_parent(restore->plan, at);
	struct stat st;

	if (file->type == FILE_REGULAR || file->type == FILE_LINK)
		restore->replaced |= unlinkat(dir, name, 0) == 0;
	bool ok =
		dir >= 0 &&
		(mkdirat(dir, name, 0700) == 0 ||
		 (errno == EEXIST && fstatat(dir, name, &st, AT_SYMLINK_NOFOLLOW) == 0 &&
		  S_ISDIR(st.st_mode) && fchmodat(dir, name, (st.st_mode & 07777) | 0700, 0) == 0));

	io_close(&dir);
	return ok || fail(restore, file->path);
}

static bool finish(struct restore *restore, size_t at)
{
	const struct item *item = &restore->plan->record->items.items[at];
	const struct file *file = &restore->plan->now.items[at];
	const char *name = path_base(file->path);
	bool removes = item->type == ITEM_REMOVED && restore->plan->stale[at];
	bool sets_mode = item->type == ITEM_DIRECTORY &&
			 (restore->plan->stale[at] || (item->mode & 0700) != 0700);
	int dir = removes || sets_mode ? open_parent(restore->plan, at) : -1;
	struct stat st;
	bool ok = true;

	if (removes)
		ok = unlinkat(dir, name, file->type == FILE_DIRECTORY ? AT_REMOVEDIR : 0) == 0 ||
		     errno == ENOENT;
	else if (sets_mode)
		ok = fstatat(dir, name, &st, AT_SYMLINK_NOFOLLOW) == 0 && S_ISDIR(st.st_mode) &&
		     fchmodat(dir, name, item->mode | (st.st_mode & S_ISGID), 0) == 0;
	restore->replaced |= removes && ok;
	io_close(&dir);
	return ok || fail(restore, file->path);
}

static bool remove_extras(struct restore *restore)
{
	const struct strvec *extras = &restore->plan->extras;

	/* A directory comes first and goes whole, which works even if it is read-only. */
	for (size_t i = 0; i < extras->len; i++) {
		restore->replaced = true;
		if (!walk_remove(extras->items[i]))
			return fail(restore, extras->items[i]);
	}
	return true;
}

static bool repair(struct restore *restore)
{
	const struct plan *plan = restore->plan;
	const struct items *items = &plan->record->items;
	bool ok = true;

	for (size_t i = 0; ok && i < items->len; i++)
		if (items->items[i].type == ITEM_DIRECTORY)
			ok = open_up_directory(restore, i);
	ok = ok && remove_extras(restore);
	/* Hard links come second, once what they link to is in place. */
	for (int links = 0; links <= 1; links++) {
		for (size_t i = 0; ok && i < items->len; i++)
			if (plan->stale[i] && (items->items[i].same_as > 0) == links &&
			    (items->items[i].type == ITEM_FILE ||
			     items->items[i].type == ITEM_LINK))
				ok = stage(restore, i);
		ok = flush(restore, ok);
	}
	for (size_t i = items->len; ok && i--;)
		ok = finish(restore, i);
	return ok;
}

/* The command is about to run instead, and may not expect to find half of its outputs. */
static void remove_what_was_made(const struct plan *plan)
{
	for (size_t i = plan->now.len; i--;) {
		const struct item *item = &plan->record->items.items[i];
		const struct file *file = &plan->now.items[i];
		bool made = file->type == FILE_MISSING && !file->error && plan->stale[i];
		int dir = made ? plan_open_parent(plan, item) : -1;

		if (dir >= 0)
			unlinkat(dir, path_base(file->path),
				 item->type == ITEM_DIRECTORY ? AT_REMOVEDIR : 0);
		io_close(&dir);
	}
}

/*
 * Outputs with no time of their own all get one, so that none is older than another. make may know
 * prerequisites that the key does not, so under make one is touched even if it looks new enough.
 */
static bool needs_touch(const struct plan *plan, size_t at, nanos newest)
{
	const struct item *item = &plan->record->items.items[at];
	bool top = !*item->path || plan_is_traced(plan, item);

	return item->type != ITEM_REMOVED && (top || !item->untouched) &&
	       (plan->stale[at] || plan->now.items[at].stamp.modified <= newest ||
		(top && (plan->repairs || setting_text("MAKELEVEL"))));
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

static void set_times(const struct plan *plan, nanos newest)
{
	nanos now = clock_now();

	for (size_t i = 0; i < plan->now.len; i++) {
		const struct timespec times[] = { { .tv_nsec = UTIME_OMIT },
						  clock_to_timespec(time_for(plan, i, now)) };
		const char *path = plan->now.items[i].path;

		/* Only the owner may give a time. Anyone who may write can ask for the present. */
		if ((plan->record->items.items[i].time_kind != TIME_ANY ||
		     needs_touch(plan, i, newest)) &&
		    utimensat(AT_FDCWD, path, times, AT_SYMLINK_NOFOLLOW) != 0)
			utimensat(AT_FDCWD, path, NULL, AT_SYMLINK_NOFOLLOW);
	}
	/* What the caller writes next must not look older. */
	if (plan->now.len && plan->layout->spec->trace)
		clock_pass(now);
}

enum restore_result restore_apply(const struct plan *plan, nanos newest, struct buf *why)
{
	struct restore restore = { .plan = plan, .why = why };

	if (plan->repairs && !repair(&restore)) {
		/* Once something is gone, what was made may be all that is left of it. */
		if (!restore.replaced)
			remove_what_was_made(plan);
		return restore.replaced ? RESTORE_HALFWAY : RESTORE_FAILED;
	}
	set_times(plan, newest);
	return RESTORE_DONE;
}
