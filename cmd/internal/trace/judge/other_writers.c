#include "trace/judge/other_writers.h"

#include "base/mem.h"

#include <stdlib.h>
#include <sys/inotify.h>
#include <unistd.h>

#define COUNTED (IN_CLOSE_WRITE | IN_MOVED_FROM | IN_MOVED_TO | IN_DELETE)

/* This is never closed, since that takes milliseconds while a watch is still being torn down. */
static int inotify = -1;

/* Writes are reported only to keep two closes apart, which the kernel would merge into one. */
void other_writers_watch(struct other_writers *writers, const struct model *model, struct node *dir)
{
	if (!dir || dir->watched || dir->in_tool_cache ||
	    !model_in_project(model, dir->before.path))
		return;
	dir->watched = true;
	if (inotify < 0)
		inotify = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);

	int watch =
		inotify_add_watch(inotify, dir->before.path, COUNTED | IN_MODIFY | IN_EXCL_UNLINK);

	if (watch >= 0 && (!writers->len || watch > writers->items[writers->len - 1].watch))
		*VEC_ADD(writers) = (struct watched_directory){ .watch = watch, .node = dir };
}

static int by_watch(const void *a, const void *b)
{
	return ((const struct watched_directory *)a)->watch -
	       ((const struct watched_directory *)b)->watch;
}

static void count_event(const struct other_writers *writers, struct model *model,
			const struct inotify_event *event)
{
	if (!(event->mask & COUNTED) || event->mask & IN_ISDIR || !event->len)
		return;

	const struct watched_directory *dir =
		bsearch(&(struct watched_directory){ .watch = event->wd }, writers->items,
			writers->len, sizeof *dir, by_watch);
	struct node *node = dir ? model_find_child(model, dir->node, span_of(event->name)) : NULL;

	if (node && node->written)
		node->changes_reported++;
}

void other_writers_count(struct other_writers *writers, struct model *model)
{
	_Alignas(struct inotify_event) char events[8 * KIB];
	ssize_t got;

	while (writers->len && (got = read(inotify, events, sizeof events)) > 0) {
		for (const char *at = events; at < events + got;) {
			const struct inotify_event *event = (const struct inotify_event *)at;

			count_event(writers, model, event);
			at += sizeof *event + event->len;
		}
	}
}

void other_writers_check(struct model *model)
{
	for (size_t i = 0; i < model->nodes.len; i++) {
		const struct node *node = model->nodes.items[i];

		if (node->changes_reported > node->changes_caused && !node->ignored &&
		    !node->appended)
			model_unsettled(model, node->before.path);
	}
}

void other_writers_close(struct other_writers *writers)
{
	for (size_t i = 0; i < writers->len; i++)
		inotify_rm_watch(inotify, writers->items[i].watch);
	free(writers->items);
	*writers = (struct other_writers){ 0 };
}
