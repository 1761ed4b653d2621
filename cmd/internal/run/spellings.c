#include "run/spellings.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* With more distinct times than this among the inputs, they are sought by their first digits. */
enum { MOST_TIMES = 32, TIME_PREFIX = 6 };

static void seek_escaped(struct output_search *search, const char *path)
{
	static const struct {
		const char *slash, *blank;
		size_t padding;
	} spellings[] = {
		{ .slash = "\\/", .blank = " " },
		{ .slash = "/", .blank = "\\ " },
		{ .slash = "/", .blank = "%20" },
		{ .slash = "%2F", .blank = "%20" },
		{ .slash = "/", .blank = " ", .padding = 1 },
		{ .slash = "/", .blank = " ", .padding = 3 },
	};

	for (size_t i = 0; i < COUNT(spellings); i++) {
		struct buf text = { 0 };

		for (const char *at = path; *at; at++) {
			if (*at == '/' || *at == ' ')
				buf_add_string(&text, *at == '/' ? spellings[i].slash
								 : spellings[i].blank);
			else
				buf_add_char(&text, *at);
			buf_add(&text, "\0\0", spellings[i].padding);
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

void spellings_seek_path(struct output_search *search, const char *path)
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

void spellings_seek_times(struct output_search *search, const struct manifest *timed)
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
