#include "trace/judge/output_search.h"

#include "base/mem.h"
#include "known/formats.h"

#include <ctype.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
	SHORT_NEEDLE = 4,
	LONG_PATH = 16,     /* it is no chance, even at the end of another word */
	LONGEST_ESCAPE = 6, /* of one byte, as in "&#x2F;" */
};

/* Further into an output, some four bytes would too often be the time of an input by chance. */
#define HEAD_SIZE (64 * KIB)

/* Further than this, reading every number would take too long. */
#define BULK_START (4 * MIB)

struct searcher {
	struct sink sink;
	struct output_search *search;
	struct buf window;
	size_t overlap; /* a needle may straddle two pieces */
	uint64_t offset;
	bool may_hide_times;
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

static bool is_alnum(char c)
{
	return (uint8_t)c < 0x80 && isalnum((uint8_t)c);
}

/* How many bytes of a path, from at and forward or backward, are letters and digits, or are not. */
static ptrdiff_t run_length(const char *path, ptrdiff_t at, ptrdiff_t step, bool of_alnum)
{
	ptrdiff_t len = 0;

	for (; at >= 0 && path[at] && is_alnum(path[at]) == of_alnum; at += step)
		len++;
	return len;
}

/* Whether bytes may stand between two words of a path: punctuation, and codes as in "%2F". */
static bool is_separator(struct span gap)
{
	if (gap.len && is_alnum(*gap.data))
		return false;
	for (size_t i = 0; i < gap.len; i++)
		if (is_alnum(gap.data[i]) && !isxdigit((uint8_t)gap.data[i]) &&
		    !strchr("xu", gap.data[i]))
			return false;
	return true;
}

/*
 * Follow the words of a path through bytes, forward or backward. From and edge are the offsets in
 * each of the first byte beyond a word that they share. Returns the like for the last word in
 * bytes, or PTRDIFF_MIN if they part.
 */
static ptrdiff_t follow(const char *path, ptrdiff_t from, struct span bytes, ptrdiff_t edge,
			ptrdiff_t step)
{
	for (;;) {
		const ptrdiff_t between = run_length(path, from, step, false);
		const ptrdiff_t len = run_length(path, from + between * step, step, true);
		/* Any byte but a slash may have been dropped. */
		ptrdiff_t gap = len && path[from] == '/';

		if (!len)
			return edge;

		const char *word = path + (step > 0 ? from + between : from - between - len + 1);

		for (;; gap++) {
			const ptrdiff_t start = step > 0 ? edge + gap : edge - gap - len + 1;

			if (gap > between * LONGEST_ESCAPE || start < 0 ||
			    start + len > (ptrdiff_t)bytes.len)
				return PTRDIFF_MIN;
			if (strncasecmp(bytes.data + start, word, (size_t)len) == 0 &&
			    is_separator(span_from(bytes.data + (step > 0 ? edge : start + len),
						   (size_t)gap)))
				break;
		}
		from += (between + len) * step;
		edge += (gap + len) * step;
	}
}

static char byte_at(struct span bytes, ptrdiff_t at)
{
	if (at < 0 || at >= (ptrdiff_t)bytes.len)
		return '\n';
	return bytes.data[at];
}

/* Whether the word of a path that was found at an offset has the path's other words around it. */
static bool is_in_path(const struct needle *needle, struct span bytes, ptrdiff_t at)
{
	const ptrdiff_t place = (ptrdiff_t)needle->place, len = (ptrdiff_t)needle->text.len;
	const ptrdiff_t end = follow(needle->path, place + len, bytes, at + len, 1);

	if (end == PTRDIFF_MIN || is_alnum(byte_at(bytes, end)))
		return false;

	const ptrdiff_t start = follow(needle->path, place - 1, bytes, at - 1, -1);

	if (start == PTRDIFF_MIN)
		return false;

	const char before = byte_at(bytes, start);

	/* The code of a slash ends in a letter. */
	if (byte_at(bytes, start - 1) == '2' && (before == 'F' || before == 'f'))
		return true;
	/* One word alone is a path only between two of the same mark. */
	if (end - start - 1 == len)
		return ispunct((uint8_t)before) && !strchr("\"'", before) &&
		       before == byte_at(bytes, end);
	return !is_alnum(before) || end - start > LONG_PATH;
}

/* Whether a byte ends a short word. Binary data is full of one or two letters by chance. */
static bool ends_word(const struct buf *word, char byte)
{
	if (is_alnum(byte))
		return false;
	if (word->len > 2 || !is_alnum(*word->data))
		return true;
	return (uint8_t)byte < 0x80 && (ispunct((uint8_t)byte) || isspace((uint8_t)byte));
}

static bool counts(const struct needle *needle, struct span bytes, ptrdiff_t at)
{
	const struct buf *text = &needle->text;
	const ptrdiff_t end = at + (ptrdiff_t)text->len;

	if (needle->path)
		return is_in_path(needle, bytes, at);
	if (needle->unless_before)
		return end < (ptrdiff_t)bytes.len && bytes.data[end] != needle->unless_before;
	if (text->len >= SHORT_NEEDLE)
		return true;
	/* A short text counts only as a word, since it is common by chance. */
	if (is_alnum(*text->data) && !ends_word(text, byte_at(bytes, at - 1)))
		return false;
	return ends_word(text, byte_at(bytes, end));
}

static bool occurs(const struct needle *needle, struct span bytes)
{
	const struct buf *text = &needle->text;
	const char *end = bytes.data + bytes.len;

	for (const char *at = bytes.data;
	     text->len && (at = memmem(at, (size_t)(end - at), text->data, text->len)); at++)
		if (counts(needle, bytes, at - bytes.data))
			return true;
	return false;
}

static void note_format(struct searcher *searcher, struct span start)
{
	const enum opaque_kind kind = opaque_kind_of(start);

	if (kind == OPAQUE_COMPRESSED || kind == OPAQUE_CODE)
		searcher->search->opaque = true;
	if (!searcher->search->times || kind == OPAQUE_CODE)
		return;
	if (kind != OPAQUE_NO ||
	    opaque_is_binary_data(span_from(start.data, SMALLER(start.len, HEAD_SIZE))))
		searcher->may_hide_times = searcher->search->may_hide_times = true;
}

/* Whether the window shows times. An output that may hide them is read only as far as its head. */
static bool shows_times(const struct searcher *searcher)
{
	const struct input_times *times = searcher->search->times;
	const struct span window = buf_span(&searcher->window);
	const struct span head = span_from(
		window.data, searcher->offset < HEAD_SIZE ? SMALLER(window.len, HEAD_SIZE) : 0);

	if (input_times_in_binary(times, head))
		return true;
	if (searcher->may_hide_times)
		return input_times_in_text(times, head);
	if (searcher->offset < BULK_START)
		return input_times_in_text(times, window);
	return input_times_in_bulk(times, window);
}

static bool take(struct sink *sink, struct span bytes)
{
	struct searcher *searcher = (struct searcher *)sink;
	struct output_search *search = searcher->search;
	struct buf *window = &searcher->window;

	if (!searcher->offset)
		note_format(searcher, bytes);
	buf_add_span(window, bytes);
	if (search->times && !search->shows_times)
		search->shows_times = shows_times(searcher);
	searcher->offset += bytes.len;
	for (size_t i = 0; i < search->len; i++)
		if (!search->items[i].found)
			search->items[i].found = occurs(&search->items[i], buf_span(window));

	size_t kept = SMALLER(window->len, searcher->overlap);

	memmove(window->data, window->data + window->len - kept, kept);
	buf_resize(window, kept);
	return true;
}

static struct searcher searcher_for(struct output_search *search)
{
	struct searcher searcher = { .sink.take = take, .search = search, .overlap = LONGEST_TIME };

	for (size_t i = 0; i < search->len; i++) {
		const struct needle *needle = &search->items[i];
		const size_t longest =
			needle->path ? strlen(needle->path) * LONGEST_ESCAPE : needle->text.len;

		searcher.overlap = LARGER(searcher.overlap, longest + 1);
	}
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

	/* What cannot be read may hold anything. */
	if (!blob_stream(blob, &searcher.sink))
		search->opaque = search->may_hide_times = true;
	if (!blob->compressed && opaque_inside(blob->fd))
		search->opaque = true;
	buf_free(&searcher.window);
}

static void search_file(struct output_search *search, const char *path)
{
	struct blob file = { .fd = io_open(AT_FDCWD, path, O_RDONLY | O_NONBLOCK),
			     .ref.size = BLOB_ANY_SIZE };

	output_search_blob(search, &file);
	blob_close(&file);
}

void output_search_run(struct output_search *search, struct run_outputs *outputs)
{
	for (enum stream_id id = STREAM_OUT; id < STREAM_COUNT; id++) {
		struct lent_stream *stream = &outputs->streams[id];

		if (stream->is_blob) {
			output_search_blob(search, &stream->blob);
			blob_rewind(&stream->blob);
		} else {
			output_search_bytes(search, stream->bytes);
		}
	}
	for (size_t i = 0; i < outputs->items->len; i++) {
		const struct item *item = &outputs->items->items[i];

		output_search_bytes(search, span_of(item->path));
		if (item->type == ITEM_LINK)
			output_search_bytes(search, span_of(item->target));
		else if (item->type == ITEM_FILE && !item->is_depfile)
			search_file(search, outputs->sources->items[i].path);
	}
}

void output_search_free(struct output_search *search)
{
	for (size_t i = 0; i < search->len; i++) {
		buf_free(&search->items[i].text);
		free(search->items[i].path);
	}
	free(search->items);
	input_times_free(search->times);
}

/* Only the longest word is sought, as it stands and in each case. is_in_path() does the rest. */
void output_search_add_mangled(struct output_search *search, const char *path)
{
	struct strvec cases = { 0 };
	ptrdiff_t place = 0, len = 0;

	for (ptrdiff_t at = 0; path && path[at]; at++) {
		if (run_length(path, at, 1, true) >= len) {
			place = at;
			len = run_length(path, at, 1, true);
		}
	}
	if (!len)
		return;
	while (cases.len < 3)
		strvec_adopt(&cases, mem_substring(path + place, (size_t)len));
	for (ptrdiff_t i = 0; i < len; i++) {
		cases.items[1][i] = (char)tolower((uint8_t)path[place + i]);
		cases.items[2][i] = (char)toupper((uint8_t)path[place + i]);
	}
	strvec_sort(&cases);
	for (size_t i = 0; i < cases.len; i++) {
		const size_t at = output_search_add(search, span_of(cases.items[i]));

		search->items[at].path = mem_string(path);
		search->items[at].place = (size_t)place;
	}
	strvec_free(&cases);
}

/* In characters of two bytes or of four. */
static void seek_wide(struct output_search *search, const char *path)
{
	for (size_t padding = 1; padding <= 3; padding += 2) {
		struct buf text = { 0 };

		for (const char *at = path; *at; at++) {
			buf_add_char(&text, *at);
			buf_add(&text, "\0\0", padding);
		}
		output_search_add(search, buf_span(&text));
		buf_free(&text);
	}
}

/* Only whole groups of three bytes have the same letters wherever they stand. */
static void seek_base64(struct output_search *search, const char *path)
{
	static const char letters[] =
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
	const size_t len = strlen(path);

	for (size_t start = 0; start < 3 && start + 6 <= len; start++) {
		struct buf text = { 0 };

		for (const uint8_t *at = (const uint8_t *)path + start;
		     at + 3 <= (const uint8_t *)path + len; at += 3)
			for (int shift = 18; shift >= 0; shift -= 6)
				buf_add_char(
					&text,
					letters[(at[0] << 16 | at[1] << 8 | at[2]) >> shift & 63]);
		output_search_add(search, buf_span(&text));
		buf_free(&text);
	}
}

void output_search_add_path(struct output_search *search, const char *path)
{
	if (!path || !path[1])
		return;
	output_search_add(search, span_of(path));
	output_search_add_mangled(search, path);
	seek_wide(search, path);
	seek_base64(search, path);
	/*
	 * A compiler fills an array from pieces of a register's size, so the path breaks off there.
	 */
	for (size_t size = 8; size < strlen(path) && size <= 64; size *= 2) {
		size_t at = output_search_add(search, span_from(path, size));

		search->items[at].unless_before = path[size];
	}
}
