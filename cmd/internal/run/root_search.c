#include "run/root_search.h"

#include <fcntl.h>
#include <limits.h>
#include <string.h>

struct searcher {
	struct sink sink;
	const struct place *place;
	struct buf window;
};

static bool take_searching(struct sink *sink, struct span bytes)
{
	struct searcher *searcher = (struct searcher *)sink;
	struct buf *window = &searcher->window;
	const char *const names[] = { searcher->place->root, searcher->place->root_alias };

	buf_add_span(window, bytes);
	for (size_t i = 0; i < COUNT(names); i++)
		if (names[i] && memmem(window->data, window->len, names[i], strlen(names[i])))
			return false;
	/* A name may straddle two pieces. */
	size_t kept = SMALLER(window->len, PATH_MAX);

	memmove(window->data, window->data + window->len - kept, kept);
	buf_resize(window, kept);
	return true;
}

bool root_search_outputs(const struct layout *layout, const struct collection *collection)
{
	struct searcher searcher = { .sink = { .take = take_searching }, .place = &layout->place };
	bool clean = true;

	for (size_t i = 0; clean && i < collection->items.len; i++) {
		const struct item *item = &collection->items.items[i];
		const char *path = collection->sources.items[i].path;
		bool searched = item->type == ITEM_FILE && item->slot != layout->depfile;
		int fd = searched ? io_open(AT_FDCWD, path, O_RDONLY | O_NONBLOCK) : -1;

		if (item->type == ITEM_LINK)
			clean = take_searching(&searcher.sink, span_of(item->target));
		else if (fd >= 0)
			clean = io_stream(fd, 0, &searcher.sink);
		io_close(&fd);
	}
	buf_free(&searcher.window);
	return !clean;
}
