/*
 * Whether some bytes show the time of an input.
 *
 * No spelling is sought. The numbers in the bytes are read instead, in each way that could make a
 * time of them, and looked up among the times of the inputs.
 */
#include "trace/judge/output_search.h"

#include "base/mem.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

enum {
	EARLIEST = 1000000,  /* a smaller count of seconds is too common a number */
	FEWEST_DIGITS = 7,   /* of such a count */
	MOST_DIGITS = 19,    /* that 64 bits can hold */
	LONGEST_MONTH = 9,   /* of the names */
	LONGEST_JOINT = 4,   /* between two fields of a date */
	LONGEST_FILLER = 8,  /* between a day and its month, as in "1st of May" */
	LONGEST_PHRASE = 24, /* between a day and its year, as in ctime(3) */
	ANCHOR_DIGITS = 4,
	ANY = -1,
};

struct counts {
	uint64_t *items;
	size_t len, cap;
};

/* The last two digits of the year; the month and the day from 1. Any of them may be ANY. */
struct date {
	int year, month, day;
};

/* The times of the inputs, in UTC and in local time. */
struct input_times {
	struct counts seconds, dos; /* sorted */
	uint32_t days[100][13];     /* by year and month, a bit for each day */
	uint16_t hours[60][60];     /* by minute and second, a bit for each of twelve hours */
	bool minutes[60], thousandths[1000];
	struct date today[2];
	struct strvec anchors; /* each year, and the first digits of each count of seconds */
};

/* A run of decimal digits. */
struct number {
	const char *start, *end;
	uint64_t value;
};

/* One pass over a text. */
struct reading {
	const struct input_times *times;
	const char *start, *end;
	bool shown;
	struct line {
		struct number last[3];  /* the latest numbers, the newest first */
		unsigned todays;        /* dates that are both today's and an input's */
		unsigned clocks;        /* times of day */
		bool has_date;          /* of any day */
		bool has_minute;        /* a time of day is an input's, in some zone */
		bool has_whole_instant; /* it is so from the hour to the second */
	} line;
};

static int by_value(const void *a, const void *b)
{
	const uint64_t first = *(const uint64_t *)a, second = *(const uint64_t *)b;

	return (first > second) - (first < second);
}

static inline bool has_count(const struct counts *counts, uint64_t value)
{
	if (value < counts->items[0] || value > counts->items[counts->len - 1])
		return false;
	return bsearch(&value, counts->items, counts->len, sizeof value, by_value) != NULL;
}

static struct date date_of(const struct tm *time)
{
	return (struct date){ time->tm_year % 100, time->tm_mon + 1, time->tm_mday };
}

/* The date and the time of day in 32 bits, as zip has them. */
static uint32_t dos_time(const struct tm *time)
{
	const int date = (time->tm_year - 80) * 512 + (time->tm_mon + 1) * 32 + time->tm_mday;

	return (uint32_t)date << 16 |
	       (uint32_t)(time->tm_hour * 2048 + time->tm_min * 32 + time->tm_sec / 2);
}

static void add_anchor(struct input_times *times, int64_t number)
{
	struct buf text = { 0 };

	buf_format(&text, "%" PRId64, number);
	buf_resize(&text, SMALLER(text.len, ANCHOR_DIGITS));
	if (!strvec_has(&times->anchors, text.data))
		strvec_add(&times->anchors, text.data);
	buf_free(&text);
}

static void add_second(struct input_times *times, time_t second)
{
	struct tm zones[2] = { 0 };

	*VEC_ADD(&times->seconds) = (uint64_t)second;
	add_anchor(times, second);
	gmtime_r(&second, &zones[0]);
	localtime_r(&second, &zones[1]);
	for (const struct tm *time = zones; time < zones + COUNT(zones); time++) {
		const struct date date = date_of(time);

		add_anchor(times, time->tm_year + 1900);
		*VEC_ADD(&times->dos) = dos_time(time);
		times->days[date.year][date.month] |= 1U << date.day;
		times->hours[time->tm_min][time->tm_sec % 60] |=
			(uint16_t)(1 << time->tm_hour % 12);
		times->minutes[time->tm_min] = true;
	}
}

struct input_times *input_times_make(const struct manifest *timed)
{
	struct input_times *times = NULL;
	const time_t now = time(NULL);
	struct tm day = { 0 };

	for (size_t i = 0; i < timed->len; i++) {
		const struct dep_state *state = timed->items[i].state;
		const nanos modified = state ? state->file.stamp.modified : 0;

		if (modified / SECOND < EARLIEST)
			continue;
		if (!times)
			times = mem_array(1, sizeof *times);
		/* A program may cut a fraction off, or round it. */
		for (nanos half = 0; half <= 1; half++) {
			add_second(times,
				   (time_t)((modified % SECOND + half * SECOND / 2) / SECOND +
					    modified / SECOND));
			times->thousandths[(modified / (SECOND / 1000) + half) % 1000] = true;
		}
	}
	if (!times)
		return NULL;
	VEC_SORT(&times->seconds, by_value);
	VEC_SORT(&times->dos, by_value);
	gmtime_r(&now, &day);
	times->today[0] = date_of(&day);
	localtime_r(&now, &day);
	times->today[1] = date_of(&day);
	return times;
}

void input_times_free(struct input_times *times)
{
	if (!times)
		return;
	free(times->seconds.items);
	free(times->dos.items);
	strvec_free(&times->anchors);
	free(times);
}

/* Counts since 1970 */

/* Whether a number is a time in seconds, or in thousandths, millionths or billionths of them. */
static bool is_count(const struct input_times *times, uint64_t value)
{
	return has_count(&times->seconds, value) || has_count(&times->seconds, value / 1000) ||
	       has_count(&times->seconds, value / 1000000) ||
	       has_count(&times->seconds, value / 1000000000);
}

static bool is_wide_count(const struct input_times *times, uint64_t bits)
{
	double real;

	memcpy(&real, &bits, sizeof real);
	if (real >= (double)EARLIEST && real < 1e19)
		return is_count(times, (uint64_t)real);
	/* Eight bytes of chance would too often be some billionth of the right second. */
	return bits >> 61 == 0 && is_count(times, bits);
}

bool input_times_in_binary(const struct input_times *times, struct span bytes)
{
	uint64_t little = 0, big = 0;

	for (size_t i = 0; i < bytes.len; i++) {
		little = little >> 8 | (uint64_t)(uint8_t)bytes.data[i] << 56;
		big = big << 8 | (uint8_t)bytes.data[i];
		if (has_count(&times->seconds, little >> 32) ||
		    has_count(&times->dos, little >> 32))
			return true;
		if (has_count(&times->seconds, big & UINT32_MAX))
			return true;
		if (is_wide_count(times, little) || is_wide_count(times, big))
			return true;
	}
	return false;
}

static inline bool is_digit(char c)
{
	return (unsigned)(c - '0') < 10;
}

static inline bool is_letter(char c)
{
	return (unsigned)((c | ' ') - 'a') < 26;
}

static inline bool is_hex(char c)
{
	return is_digit(c) || (unsigned)((c | ' ') - 'a') < 6;
}

static uint64_t value_of(const char *start, const char *end, unsigned base)
{
	uint64_t value = 0;

	for (; start < end; start++)
		value = value * base +
			(unsigned)(is_digit(*start) ? *start - '0' : (*start | ' ') - 'a' + 10);
	return value;
}

/* Read the hexadecimal word that has a number in it. Returns its end. */
static const char *read_hex(struct reading *reading, const struct number *number)
{
	const char *start = number->start, *end = number->end;

	while (start > reading->start && is_hex(start[-1]))
		start--;
	while (end < reading->end && is_hex(*end))
		end++;
	if (end - start >= FEWEST_DIGITS && end - start <= 16 &&
	    is_count(reading->times, value_of(start, end, 16)))
		reading->shown = true;
	return end;
}

/* Dates and times of day */

static bool fits(int field, int value)
{
	return field == ANY || field == value;
}

static bool is_day_of_input(const struct input_times *times, struct date date)
{
	const uint32_t days = date.day == ANY ? UINT32_MAX : 1U << date.day;
	const int last_year = date.year == ANY ? 99 : date.year;
	const int last_month = date.month == ANY ? 12 : date.month;

	for (int year = LARGER(date.year, 0); year <= last_year; year++)
		for (int month = LARGER(date.month, 1); month <= last_month; month++)
			if (times->days[year][month] & days)
				return true;
	return false;
}

/* Returns whether the date is both today's and an input's, which only its line can decide. */
static bool note_date(struct reading *reading, struct date date)
{
	if (!date.month || date.month > 12 || !date.day || date.day > 31)
		return false;
	reading->line.has_date = true;
	if (!is_day_of_input(reading->times, date))
		return false;
	for (const struct date *today = reading->times->today; today < reading->times->today + 2;
	     today++)
		if (fits(date.year, today->year) && fits(date.month, today->month) &&
		    fits(date.day, today->day))
			return true;
	reading->shown = true;
	return false;
}

/* Whether the fraction that follows some seconds, if any, could be that of an input. */
static bool fraction_fits(const struct reading *reading, const char *at)
{
	if (reading->end - at < 4 || (*at != '.' && *at != ','))
		return true;
	if (!is_digit(at[1]) || !is_digit(at[2]) || !is_digit(at[3]))
		return true;

	const uint64_t fraction = value_of(at + 1, at + 4, 10);

	return !fraction || reading->times->thousandths[fraction];
}

/* Note a time of day. At is where its minute is, and a second may follow after a colon or not. */
static void note_clock(struct reading *reading, uint64_t hour, const char *at)
{
	const uint64_t minute = value_of(at, at + 2, 10);

	if (hour > 24 || minute > 59)
		return;
	reading->line.clocks++;
	at += reading->end - at > 2 && at[2] == ':' ? 3 : 2;
	if (reading->end - at < 2 || !is_digit(at[0]) || !is_digit(at[1])) {
		reading->line.has_minute |= reading->times->minutes[minute];
		return;
	}

	const unsigned hours = reading->times->hours[minute][value_of(at, at + 2, 10) % 60];

	if (!hours || !fraction_fits(reading, at + 2))
		return;
	reading->line.has_minute = true;
	if (hours & 1U << hour % 12)
		reading->line.has_whole_instant = true;
}

static ptrdiff_t digits(const struct number *number)
{
	return number->end - number->start;
}

static bool is_short(const struct number *number)
{
	return number->start && digits(number) <= 2;
}

static bool is_year(const struct number *number)
{
	return number->value >= 1970 && number->value < 2200 && digits(number) == 4;
}

/* The month whose name, whole or cut short, is this word; or 0. */
static int month_named(const char *start, const char *end)
{
	static const char *const names[] = { "january",   "february", "march",    "april",
					     "may",       "june",     "july",     "august",
					     "september", "october",  "november", "december" };

	if (end - start < 3 || end - start > LONGEST_MONTH)
		return 0;
	for (int i = 0; i < 12; i++)
		if ((*start | ' ') == *names[i] &&
		    strncasecmp(start, names[i], (size_t)(end - start)) == 0)
			return i + 1;
	return 0;
}

static bool is_joint(char c)
{
	return c == ' ' || c == ',' || c == '.' || c == '-' || c == '/' || c == '_';
}

static int month_before(const struct reading *reading, const char *at)
{
	const char *end = at, *start;

	while (end > reading->start && at - end < LONGEST_JOINT && is_joint(end[-1]))
		end--;
	for (start = end; start > reading->start && is_letter(start[-1]);)
		start--;
	return month_named(start, end);
}

/* Words of two letters may come between, as in "1st of May". */
static int month_after(const struct reading *reading, const char *at)
{
	for (const char *start = at, *end; start - at <= LONGEST_FILLER; start = end + 1) {
		for (end = start; end < reading->end && is_letter(*end);)
			end++;
		if (end - start > 2)
			return month_named(start, end);
		if (end == reading->end || !is_joint(*end))
			break;
	}
	return 0;
}

static struct number number_at(const struct reading *reading, const char *at)
{
	struct number number = { .start = at };

	for (; at < reading->end && is_digit(*at); at++)
		number.value = number.value * 10 + (unsigned)(*at - '0');
	number.end = at;
	return number;
}

/* The year that follows a day and a named month, or ANY. "+2000" is a zone. */
static int year_after(const struct reading *reading, const char *day)
{
	for (const char *at = day; at < reading->end && at - day < LONGEST_PHRASE && *at != '\n';
	     at++) {
		if (!is_digit(*at) || (at[-1] != ' ' && at[-1] != '-' && at[-1] != '/'))
			continue;

		const struct number number = number_at(reading, at);

		if (is_year(&number))
			return (int)(number.value % 100);
	}
	return ANY;
}

/* A day beside the name of a month. A year before it leaves any that follows in doubt. */
static void read_named_day(struct reading *reading)
{
	const struct number *day = reading->line.last;
	const int months[] = { month_before(reading, day->start), month_after(reading, day->end) };
	bool is_today = false;

	for (size_t i = 0; i < COUNT(months); i++) {
		if (!months[i])
			continue;

		const int year = is_year(day + 1) ? ANY : year_after(reading, day->end);

		is_today |= note_date(reading, (struct date){ year, months[i], (int)day->value });
	}
	reading->line.todays += is_today;
}

/* A year after a named month alone, or after a day and a month in another language. */
static void read_named_year(struct reading *reading)
{
	const struct number *year = reading->line.last, *day = year + 1;
	const int month = month_before(reading, year->start);
	const ptrdiff_t gap = is_short(day) ? year->start - day->end : LONGEST_PHRASE;
	struct date date = { (int)(year->value % 100), month, ANY };

	if (gap < LONGEST_MONTH + LONGEST_FILLER) {
		if (month || gap <= LONGEST_JOINT || !is_letter(year->start[-3]))
			return;
		date.month = ANY;
		date.day = (int)day->value;
	}
	reading->line.todays += note_date(reading, date);
}

/* Whether three numbers stand as the fields of a date do. A short year needs a usual joint. */
static bool are_joined(const struct number *last)
{
	const struct number *middle = last + 1, *first = last + 2;

	if (!first->start || !is_short(middle))
		return false;
	if (last->start - middle->end > LONGEST_JOINT || middle->start - first->end > LONGEST_JOINT)
		return false;
	if (is_year(first))
		return is_short(last);
	if (!is_short(first))
		return false;
	if (is_year(last))
		return *first->end != ':';
	if (!is_short(last) || *first->end != *middle->end)
		return false;
	return *first->end == '/' || *first->end == '-' || *first->end == '.';
}

/* Three numbers, in the order of ISO, of the United States or of Europe. */
static void read_numeric_date(struct reading *reading)
{
	const struct number *last = reading->line.last;
	const int a = (int)last[2].value, b = (int)last[1].value, c = (int)last->value;
	bool is_today = false;

	if (digits(last + 2) > 1)
		is_today |= note_date(reading, (struct date){ a % 100, b, c });
	if (digits(last) > 1) {
		is_today |= note_date(reading, (struct date){ c % 100, a, b });
		is_today |= note_date(reading, (struct date){ c % 100, b, a });
	}
	reading->line.todays += is_today;
}

/* As in 20010615, which a time of day may follow at once or after one byte. */
static void read_compact_date(struct reading *reading, const struct number *number)
{
	const int value = (int)value_of(number->start, number->start + 8, 10);
	const char *clock = digits(number) > 8 ? number->start + 8 : number->end + 1;

	if (value < 19700101 || value >= 22000000)
		return;
	reading->line.todays += note_date(
		reading, (struct date){ value / 10000 % 100, value / 100 % 100, value % 100 });
	if (reading->end - clock < 4 || (digits(number) == 8 && *number->end == '\n'))
		return;
	if (number_at(reading, clock).end - clock >= 4)
		note_clock(reading, value_of(clock, clock + 2, 10), clock + 2);
}

static void read_long_number(struct reading *reading, const struct number *number)
{
	if (digits(number) <= MOST_DIGITS && is_count(reading->times, number->value))
		reading->shown = true;
	if (digits(number) >= 10 &&
	    has_count(&reading->times->seconds, value_of(number->start, number->end, 8)))
		reading->shown = true;
	if (digits(number) >= 8)
		read_compact_date(reading, number);
}

/* Whether the latest number is the minute of a time of day, and not its second or a zone's. */
static bool is_minute(const struct reading *reading)
{
	const struct number *minute = reading->line.last, *hour = minute + 1;

	if (!is_short(hour) || *hour->end != ':' || hour->end + 1 != minute->start ||
	    digits(minute) != 2)
		return false;
	if (hour->start == reading->start)
		return true;
	if (hour->start[-1] == '+')
		return false;
	/* Apache puts a colon after the year. */
	return hour[1].end != hour->start - 1 || is_year(hour + 1) ||
	       (hour->start[-1] != ':' && hour->start[-1] != '-');
}

static void read_number(struct reading *reading, struct number number)
{
	struct number *last = reading->line.last;

	last[2] = last[1];
	last[1] = last[0];
	last[0] = number;
	if (digits(last) >= FEWEST_DIGITS) {
		read_long_number(reading, last);
		return;
	}
	if (!is_short(last) && !is_year(last))
		return;
	if (is_minute(reading)) {
		note_clock(reading, last[1].value, last->start);
		return;
	}
	if (are_joined(last))
		read_numeric_date(reading);
	if (is_year(last))
		read_named_year(reading);
	else if (last->value <= 31)
		read_named_day(reading);
}

/*
 * Today's date is in every log. So where it has a time of day beside it, that must be an input's
 * too. A time of day with no date must be so exactly.
 */
static void end_line(struct reading *reading)
{
	const struct line *line = &reading->line;

	if (line->todays > line->clocks || (line->todays && line->has_minute))
		reading->shown = true;
	if (!line->has_date && line->has_whole_instant)
		reading->shown = true;
	reading->line = (struct line){ 0 };
}

bool input_times_in_text(const struct input_times *times, struct span bytes)
{
	struct reading reading = { .times = times,
				   .start = bytes.data,
				   .end = bytes.data + bytes.len };
	const char *at = reading.start, *hex_end = at;

	while (at < reading.end && !reading.shown) {
		if (!is_digit(*at)) {
			if (*at++ == '\n' && reading.line.last->start)
				end_line(&reading);
			continue;
		}

		const struct number number = number_at(&reading, at);

		if (at >= hex_end)
			hex_end = read_hex(&reading, &number);
		read_number(&reading, number);
		at = number.end;
	}
	end_line(&reading);
	return reading.shown;
}

bool input_times_in_bulk(const struct input_times *times, struct span bytes)
{
	const char *const end = bytes.data + bytes.len;

	for (size_t i = 0; i < times->anchors.len; i++) {
		const char *at = bytes.data, *anchor = times->anchors.items[i];

		while ((at = memmem(at, (size_t)(end - at), anchor, ANCHOR_DIGITS))) {
			const char *start = at, *limit = at + SMALLER(end - at, LONGEST_TIME);

			while (start > bytes.data && at - start < LONGEST_TIME && start[-1] != '\n')
				start--;
			while (at < limit && *at != '\n')
				at++;
			if (input_times_in_text(times, span_from(start, (size_t)(at - start))))
				return true;
		}
	}
	return false;
}
