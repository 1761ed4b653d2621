/*
 * Noticing that something else writes an output while the run goes on.
 *
 * Outputs are stored as they stand at the end. By then another job may have had its turn at a file
 * that they share under a lock, and its work would be replayed as ours. No time stamp can tell,
 * since we do not see when the run's own writes end. So the kernel is asked to report each time
 * that a file is closed after writing, renamed or removed. There must be no more of those than the
 * run has caused.
 */
#include "trace/watch/parts.h"

#include "base/mem.h"

#include <stdlib.h>
#include <sys/inotify.h>
#include <unistd.h>

#define COUNTED (IN_CLOSE_WRITE | IN_MOVED_FROM | IN_MOVED_TO | IN_DELETE)

/* This is never closed, since that takes milliseconds while a watch is still being torn down. */
static int inotify = -1;

/* Writes are reported only to keep two closes apart, which the kernel would merge into one. */
void watch_directory(struct watch *watch, struct node *dir)
{
	struct watched_directories *directories = &watch->directories;

	if (dir->watched)
		return;
	dir->watched = true;
	if (inotify < 0)
		inotify = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);

	int id = inotify_add_watch(inotify, dir->before.path, COUNTED | IN_MODIFY | IN_EXCL_UNLINK);

	if (id >= 0 && (!directories->len || id > directories->items[directories->len - 1].id))
		*VEC_ADD(directories) = (struct watched_directory){ .id = id, .node = dir };
}

static int by_id(const void *a, const void *b)
{
	return ((const struct watched_directory *)a)->id -
	       ((const struct watched_directory *)b)->id;
}

static void count_event(const struct watch *watch, const struct inotify_event *event)
{
	if (!(event->mask & COUNTED) || event->mask & IN_ISDIR || !event->len)
		return;

	const struct watched_directory *dir =
		bsearch(&(struct watched_directory){ .id = event->wd }, watch->directories.items,
			watch->directories.len, sizeof *dir, by_id);
	struct node *node =
		dir ? node_tree_find_child(watch->tree, dir->node, span_of(event->name)) : NULL;

	if (node && node->written)
		node->changes_reported++;
}

void watch_count_changes(struct watch *watch)
{
	_Alignas(struct inotify_event) char events[8 * KIB];
	ssize_t got;

	while (watch->directories.len && (got = read(inotify, events, sizeof events)) > 0) {
		for (const char *at = events; at < events + got;) {
			const struct inotify_event *event = (const struct inotify_event *)at;

			count_event(watch, event);
			at += sizeof *event + event->len;
		}
	}
}

void other_writers_close(struct watched_directories *directories)
{
	for (size_t i = 0; i < directories->len; i++)
		inotify_rm_watch(inotify, directories->items[i].id);
	free(directories->items);
	*directories = (struct watched_directories){ 0 };
}
