#include "run/restore.h"

#include "base/atomic_file.h"
#include "base/dir.h"
#include "base/mem.h"
#include "base/path.h"
#include "store/blob.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
	SPARE_DESCRIPTORS = 16,   /* for the blobs and directories that are opened in passing */
	MOST_DESCRIPTORS = 65536, /* the whole system's are limited too */
};

/* Copying more than this takes long enough for an interrupt to be let through meanwhile. */
#define LONG_COPY MIB

struct stager {
	const struct plan *plan;
	struct stage *stage;
	int fd_bound; /* a file stays open only if its descriptor is below this */
	bool any_named;
	char *home; /* the directory in which the present item is staged */
	int home_fd;
};

bool staged_name(struct staged *staged, const char *dir)
{
	if (staged->temporary)
		return true;
	char *path = atomic_file_temporary_path(dir);

	if (!atomic_file_link_open(staged->fd, AT_FDCWD, path)) {
		free(path);
		return false;
	}
	staged->temporary = path;
	return true;
}

bool staged_move(struct staged *staged, int dir, const char *name, bool replace)
{
	if (!staged->temporary)
		return atomic_file_link_open(staged->fd, dir, name);
	if (replace ? renameat(AT_FDCWD, staged->temporary, dir, name) != 0
		    : !atomic_file_rename_new(staged->temporary, dir, name))
		return false;
	/* Renaming a hard link onto its twin removes neither. */
	if (replace)
		unlink(staged->temporary);
	free(staged->temporary);
	staged->temporary = NULL;
	return true;
}

/* Returns how many descriptors we may have. */
static int raise_limit(struct stage *stage)
{
	if (getrlimit(RLIMIT_NOFILE, &stage->limit) != 0)
		return 0;

	struct rlimit raised = { .rlim_cur = SMALLER(stage->limit.rlim_max, MOST_DESCRIPTORS),
				 .rlim_max = stage->limit.rlim_max };

	if (stage->len > stage->limit.rlim_cur / 2 && raised.rlim_cur > stage->limit.rlim_cur)
		stage->raised_limit = setrlimit(RLIMIT_NOFILE, &raised) == 0;
	return (int)(stage->raised_limit ? raised.rlim_cur
					 : SMALLER(stage->limit.rlim_cur, MOST_DESCRIPTORS));
}

/* A file is staged in the nearest directory that is there already and needs no change of mode. */
static bool enter_home(struct stager *stager, const struct schedule *schedule, size_t at)
{
	const struct file *now = stager->plan->now.items;

	for (size_t up; (up = schedule->parents[at]) != NO_ITEM; at = up)
		if (schedule->trees[up] == NO_ITEM && (now[up].mode & S_IRWXU) == S_IRWXU)
			break;

	char *parent = path_parent(now[at].path);

	if (!stager->home || strcmp(stager->home, parent) != 0) {
		free(stager->home);
		io_close(&stager->home_fd);
		stager->home = dir_nearest(parent);
		stager->home_fd = dir_open(AT_FDCWD, stager->home, 0);
	}
	free(parent);
	return stager->home_fd >= 0;
}

static bool may_link(const struct plan *plan, size_t at, const struct blob *blob)
{
	const struct item *item = &plan->record->items.items[at];
	struct stat st;

	/* Nobody would know to unlink an undeclared output before the next build. */
	if (!plan->options.hardlinks || item->slot >= plan->layout->outputs.len || plan->locks[at])
		return false;
	if (blob->compressed || blob->mode != (item->mode & 0555) ||
	    file_has_holes(blob->fd) != item->sparse)
		return false;
	/* Two outputs on one inode would share a time, so touching one would touch the other. */
	if (fstat(blob->fd, &st) != 0)
		return false;
	if (st.st_uid != geteuid())
		return false;
	return st.st_nlink == 1;
}

static bool link_blob(struct stager *stager, size_t at, struct blob *blob)
{
	char *path = atomic_file_temporary_path(stager->home);
	bool linked = linkat(cache_folder(stager->plan->cache, FOLDER_OBJECTS),
			     objects_path(blob->ref.name, false).text, AT_FDCWD, path, 0) == 0;
	struct stat st;

	if (linked && fstat(blob->fd, &st) == 0 && st.st_nlink == 2 &&
	    (st.st_mode & 07777) == blob->mode && blob_check(blob)) {
		stager->stage->items[at].temporary = path;
		stager->any_named = true;
		return true;
	}
	if (linked)
		unlink(path);
	free(path);
	return false;
}

static bool open_file(struct stager *stager, struct staged *staged)
{
	struct gts_atomic pending;

	if (!gts_atomic_open(&pending, stager->home_fd, 0600))
		return false;
	staged->fd = pending.fd;
	if (pending.name[0]) {
		staged->temporary = path_join(stager->home, pending.name);
		stager->any_named = true;
	}
	return true;
}

/* The blob was sound when we planned. The check makes sure that it stayed so while we took it. */
static bool copy_blob(const struct stager *stager, const struct item *item, struct blob *blob,
		      int fd)
{
	struct blob copy = { .fd = fd, .ref = item->blob };
	bool interruptible = !stager->any_named && item->blob.size > LONG_COPY;

	if (interruptible)
		interrupts_release();

	bool ok = blob_copy(blob, fd, item->sparse) && blob_check(&copy);

	if (interruptible)
		interrupts_hold();
	return ok;
}

/* Give a written file its mode, and close it unless it has to stay open. */
static bool finish_file(struct stager *stager, size_t at)
{
	const struct plan *plan = stager->plan;
	const struct file *old = &plan->now.items[at];
	struct staged *staged = &stager->stage->items[at];

	/* The mode alone would give the whole group what the list gave to a few. */
	if (old->type == FILE_REGULAR && !access_copy_list(staged->fd, old->path))
		return false;
	/* Some file systems keep no modes. */
	if (fchmod(staged->fd, plan->record->items.items[at].mode) != 0 && errno != EPERM &&
	    errno != ENOTSUP)
		return false;
	/* A file that the command locks is locked from the moment that it appears. */
	if (plan->locks[at])
		return path_lock_file(staged->fd);
	if (!staged->temporary && staged->fd < stager->fd_bound)
		return true;
	stager->any_named = true;
	if (!staged_name(staged, stager->home))
		return false;

	/* Some file systems report a failed write only now. */
	bool closed = close(staged->fd) == 0 || errno == EINTR;

	staged->fd = -1;
	return closed;
}

static bool stage_file(struct stager *stager, size_t at)
{
	const struct plan *plan = stager->plan;
	const struct item *item = &plan->record->items.items[at];
	struct staged *staged = &stager->stage->items[at];
	struct blob blob;

	if (plan->rewritten[at].data)
		return open_file(stager, staged) &&
		       io_write(staged->fd, buf_span(&plan->rewritten[at])) &&
		       finish_file(stager, at);

	bool ok = blob_open(&blob, plan->cache, &item->blob);

	if (ok && !(may_link(plan, at, &blob) && link_blob(stager, at, &blob)))
		ok = open_file(stager, staged) && copy_blob(stager, item, &blob, staged->fd) &&
		     finish_file(stager, at);
	blob_close(&blob);
	return ok;
}

bool stage_files(struct stage *stage, const struct plan *plan, const struct schedule *schedule,
		 size_t *failed)
{
	struct stager stager = { .plan = plan, .stage = stage, .home_fd = -1 };
	bool ok = true;

	*stage = (struct stage){ .items = mem_array(plan->now.len, sizeof *stage->items),
				 .len = plan->now.len };
	for (size_t i = 0; i < stage->len; i++)
		stage->items[i].fd = -1;
	stager.fd_bound = raise_limit(stage) - SPARE_DESCRIPTORS;
	for (size_t i = 0; ok && i < schedule->len; i++) {
		const size_t at = schedule->order[i];
		const struct item *item = &plan->record->items.items[at];

		if (!plan->stale[at] || item->type != ITEM_FILE || item->same_as)
			continue;
		*failed = at;
		ok = enter_home(&stager, schedule, at) && stage_file(&stager, at);
		if (ok && interrupts_pending()) {
			errno = EINTR;
			ok = false;
		}
	}
	io_close(&stager.home_fd);
	free(stager.home);
	return ok;
}

void stage_discard(struct stage *stage)
{
	for (size_t i = 0; i < stage->len; i++) {
		if (stage->items[i].temporary)
			walk_remove(stage->items[i].temporary);
		free(stage->items[i].temporary);
		io_close(&stage->items[i].fd);
	}
	if (stage->raised_limit)
		setrlimit(RLIMIT_NOFILE, &stage->limit);
	free(stage->items);
	*stage = (struct stage){ 0 };
}
