#include "trace/judge/output_search.h"

#include "base/mem.h"
#include "known/formats.h"

#include <ctype.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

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
	if (needle->text.len >= SHORT_NEEDLE)
		return true;
	/* A short text counts only as the last word of a line, since it is common by chance. */
	if (at != bytes.data && isalnum((uint8_t)at[-1]))
		return false;
	return is_last || *after == '\n';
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

	if (kind != OPAQUE_NO)
		search->archive = true;
	if (kind == OPAQUE_COMPRESSED)
		search->opaque = true;
	searcher->offset += bytes.len;
	buf_add_span(window, bytes);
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

	/* What cannot be read may hold anything. */
	if (!blob_stream(blob, &searcher.sink))
		search->opaque = true;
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
	for (size_t i = 0; i < search->len; i++)
		buf_free(&search->items[i].text);
	free(search->items);
}

/* With more distinct times than this among the inputs, they are sought by their first digits. */
enum { MOST_TIMES = 32, TIME_PREFIX = 6 };

static void seek_escaped(struct output_search *search, const char *path)
{
	static const struct {
		const char *slash, *blank;
		size_t padding;
	} forms[] = {
		{ .slash = "\\/", .blank = " " },
		{ .slash = "/", .blank = "\\ " },
		{ .slash = "/", .blank = "%20" },
		{ .slash = "%2F", .blank = "%20" },
		{ .slash = "/", .blank = " ", .padding = 1 },
		{ .slash = "/", .blank = " ", .padding = 3 },
	};

	for (size_t i = 0; i < COUNT(forms); i++) {
		struct buf text = { 0 };

		for (const char *at = path; *at; at++) {
			if (*at == '/' || *at == ' ')
				buf_add_string(&text, *at == '/' ? forms[i].slash : forms[i].blank);
			else
				buf_add_char(&text, *at);
			buf_add(&text, "\0\0", forms[i].padding);
		}
		if (strcmp(buf_string(&text), path) != 0)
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
	struct buf text = { 0 };

	if (!path || !path[1])
		return;
	output_search_add(search, span_of(path));
	/* A needle as short as this counts only at the end of a line. */
	buf_format(&text, "%s/", path);
	if (text.len <= 4)
		output_search_add(search, buf_span(&text));
	seek_escaped(search, path);
	seek_base64(search, path);
	/*
	 * A compiler fills an array from pieces of a register's size, so the path breaks off there.
	 */
	for (size_t size = 8; size < strlen(path) && size <= 64; size *= 2) {
		size_t at = output_search_add(search, span_from(path, size));

		search->items[at].unless_before = path[size];
	}
	buf_free(&text);
}

static void add_dates(struct strvec *dates, const struct tm *day)
{
	static const char *const months[] = { "January",   "February", "March",    "April",
					      "May",       "June",     "July",     "August",
					      "September", "October",  "November", "December" };
	const int year = day->tm_year + 1900;
	struct buf text = { 0 };

	buf_format(&text, "%d-%02d-%02d", year, day->tm_mon + 1, day->tm_mday);
	strvec_adopt(dates, buf_take(&text));
	buf_format(&text, "%d/%d/%d", day->tm_mon + 1, day->tm_mday, year);
	strvec_adopt(dates, buf_take(&text));
	for (int width = 1; width <= 2; width++) {
		buf_format(&text, "%s %0*d, %d", months[day->tm_mon], width, day->tm_mday, year);
		strvec_adopt(dates, buf_take(&text));
	}
}

void output_search_add_times(struct output_search *search, const struct manifest *timed)
{
	struct strvec times = { 0 }, dates = { 0 };

	for (size_t i = 0; i < timed->len; i++) {
		const struct dep_state *state = timed->items[i].state;
		struct buf text = { 0 };

		buf_format(&text, "%" PRId64, state ? state->file.stamp.modified / SECOND : 0);
		if (text.len > TIME_PREFIX)
			strvec_add(&times, text.data);
		buf_free(&text);
	}
	strvec_sort(&times);
	for (size_t i = times.len - SMALLER(times.len, MOST_TIMES); i < times.len; i++) {
		time_t time = strtoll(times.items[i], NULL, 10);
		struct tm day;

		if (gmtime_r(&time, &day))
			add_dates(&dates, &day);
		if (localtime_r(&time, &day))
			add_dates(&dates, &day);
	}
	for (size_t i = 0; times.len > MOST_TIMES && i < times.len; i++)
		times.items[i][TIME_PREFIX] = '\0';
	strvec_add_all(&times, dates.items);
	strvec_sort(&times);
	for (size_t i = 0; i < times.len; i++)
		output_search_add(search, span_of(times.items[i]));
	strvec_free(&times);
	strvec_free(&dates);
}
