#include "run/output_search.h"

#include "base/mem.h"
#include "known/formats.h"

#include <ctype.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

enum { SHORT_NEEDLE = 4 };

struct searcher {
	struct sink sink;
	struct output_search *search;
	struct buf window;
	size_t overlap; /* a needle may straddle two pieces */
	uint64_t offset;
};

size_t output_search_add(struct output_search *search, struct span text)
{
	buf_add_span(&VEC_ADD(search)->text, text);
	return search->len - 1;
}

bool output_search_found(const struct output_search *search, size_t first, size_t end)
{
	while (first < end && !search->items[first].found)
		first++;
	return first < end;
}

static bool counts(const struct needle *needle, struct span bytes, const char *at)
{
	const char *after = at + needle->text.len;
	bool is_last = after == bytes.data + bytes.len;

	if (needle->unless_before)
		return !is_last && *after != needle->unless_before;
	return needle->text.len >= SHORT_NEEDLE ||
	       ((at == bytes.data || !isalnum((uint8_t)at[-1])) && (is_last || *after == '\n'));
}

static bool occurs(const struct needle *needle, struct span bytes)
{
	const struct buf *text = &needle->text;
	const char *end = bytes.data + bytes.len;

	for (const char *at = bytes.data;
	     text->len && (at = memmem(at, (size_t)(end - at), text->data, text->len)); at++)
		if (counts(needle, bytes, at))
			return true;
	return false;
}

static bool take(struct sink *sink, struct span bytes)
{
	struct searcher *searcher = (struct searcher *)sink;
	struct output_search *search = searcher->search;
	struct buf *window = &searcher->window;
	enum opaque_kind kind = searcher->offset ? OPAQUE_NO : opaque_kind_of(bytes);

	search->archive |= kind != OPAQUE_NO;
	search->opaque |= kind == OPAQUE_COMPRESSED;
	searcher->offset += bytes.len;
	buf_add_span(window, bytes);
	for (size_t i = 0; i < search->len; i++)
		search->items[i].found =
			search->items[i].found || occurs(&search->items[i], buf_span(window));

	size_t kept = SMALLER(window->len, searcher->overlap);

	memmove(window->data, window->data + window->len - kept, kept);
	buf_resize(window, kept);
	return true;
}

static struct searcher searcher_for(struct output_search *search)
{
	struct searcher searcher = { .sink.take = take, .search = search };

	for (size_t i = 0; i < search->len; i++)
		searcher.overlap = LARGER(searcher.overlap, search->items[i].text.len + 1);
	return searcher;
}

void output_search_bytes(struct output_search *search, struct span bytes)
{
	struct searcher searcher = searcher_for(search);

	take(&searcher.sink, bytes);
	buf_free(&searcher.window);
}

void output_search_blob(struct output_search *search, struct blob *blob)
{
	struct searcher searcher = searcher_for(search);

	search->opaque |= !blob_stream(blob, &searcher.sink) ||
			  (!blob->compressed && opaque_inside(blob->fd));
	buf_free(&searcher.window);
}

static void search_file(struct output_search *search, const char *path)
{
	struct blob file = { .fd = io_open(AT_FDCWD, path, O_RDONLY | O_NONBLOCK),
			     .ref.size = BLOB_ANY_SIZE };

	output_search_blob(search, &file);
	blob_close(&file);
}

void output_search_run(struct output_search *search, struct capture *capture,
		       const struct collection *collection)
{
	for (enum stream_id id = STREAM_OUT; id < STREAM_COUNT; id++) {
		struct blob blob;

		if (capture_view(capture, id, &blob)) {
			output_search_blob(search, &blob);
			blob_rewind(&blob);
		} else {
			output_search_bytes(search, buf_span(&capture->streams[id].bytes));
		}
	}
	for (size_t i = 0; i < collection->items.len; i++) {
		const struct item *item = &collection->items.items[i];

		output_search_bytes(search, span_of(item->path));
		if (item->type == ITEM_LINK)
			output_search_bytes(search, span_of(item->target));
		else if (item->type == ITEM_FILE && !item->is_depfile)
			search_file(search, collection->sources.items[i].path);
	}
}

void output_search_free(struct output_search *search)
{
	for (size_t i = 0; i < search->len; i++)
		buf_free(&search->items[i].text);
	free(search->items);
}
