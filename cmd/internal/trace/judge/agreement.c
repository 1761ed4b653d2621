#include "trace/judge/agreement.h"

#include "trace/judge/output_search.h"

#include <stdio.h>
#include <time.h>

#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)

static struct xxh hash_of_stream(struct lent_stream *stream)
{
	struct xxh_sink hasher;

	if (!stream->is_blob)
		return xxh_of(stream->bytes);
	xxh_sink_begin(&hasher);
	blob_stream(&stream->blob, &hasher.sink);
	blob_rewind(&stream->blob);
	return xxh_end(&hasher.state);
}

static void put_item(struct buf *out, const struct item *item, const struct file *source)
{
	struct file file = { .path = source->path };

	wire_put_u8(out, (uint8_t)item->type);
	wire_put_u32(out, item->slot);
	wire_put_string(out, item->path);
	wire_put_u64(out, item->time_kind == TIME_FIXED ? (uint64_t)item->time : 0);
	if (item->type == ITEM_LINK)
		wire_put_string(out, item->target);
	/* A depfile names its checkout, and a restore rewrites that. */
	if (item->type != ITEM_FILE || item->is_depfile)
		return;
	file_examine(&file, true);
	wire_put_u32(out, item->mode & S_IXUSR);
	buf_add_span(out, SUM_SPAN(file.hash));
}

static struct tm local_time(nanos time)
{
	const time_t seconds = (time_t)(time / SECOND);
	struct tm fields = { 0 };

	localtime_r(&seconds, &fields);
	return fields;
}

/* Seek a time in some formats of strftime(), as local time and as UTC, and as a count of units. */
static void seek_time(struct output_search *search, nanos time, nanos unit)
{
	const time_t seconds = (time_t)(time / SECOND);
	struct tm zones[2] = { local_time(time) };
	char text[32];

	gmtime_r(&seconds, &zones[1]);
	for (size_t i = 0; i < COUNT(zones); i++) {
		const struct tm *at = &zones[i];
		const bool is_minute = unit == MINUTE;

		snprintf(text, sizeof text, "%02d", is_minute ? at->tm_min : at->tm_hour);
		output_search_add(search, span_of(text));
		strftime(text, sizeof text, is_minute ? "%H%M" : "%d%H", at);
		output_search_add(search, span_of(text));
		strftime(text, sizeof text, is_minute ? "%H:%M" : "%dT%H", at);
		output_search_add(search, span_of(text));
	}
	snprintf(text, sizeof text, "%lld", (long long)(time / unit));
	output_search_add(search, span_of(text));
}

static nanos shown_unit(const struct testimony *testimony, const struct run_outputs *outputs)
{
	struct output_search search = { 0 };
	struct run_outputs results = *outputs;
	nanos unit = 0;

	results.streams[STREAM_ERR] = (struct lent_stream){ .bytes = span_of("") };
	seek_time(&search, testimony->start, MINUTE);
	seek_time(&search, testimony->end, MINUTE);

	const size_t hours = search.len;

	seek_time(&search, testimony->start, HOUR);
	output_search_run(&search, &results);
	if (output_search_found(&search, 0, hours))
		unit = MINUTE;
	else if (output_search_found(&search, hours, search.len))
		unit = HOUR;
	output_search_free(&search);
	return unit;
}

void testimony_examine(struct testimony *testimony, uint8_t status, struct run_outputs *outputs)
{
	const struct xxh printed = hash_of_stream(&outputs->streams[STREAM_OUT]);
	struct buf result = { 0 };

	wire_put_u8(&result, status);
	buf_add_span(&result, SUM_SPAN(printed));
	/* A directory is an item only of the run that happened to make it. */
	for (size_t i = 0; i < outputs->items->len; i++)
		if (outputs->items->items[i].type != ITEM_DIRECTORY)
			put_item(&result, &outputs->items->items[i], &outputs->sources->items[i]);
	testimony->result = sum_of(buf_span(&result));
	if (testimony->doubts & DOUBT_CLOCK)
		testimony->shown_unit = shown_unit(testimony, outputs);
	buf_free(&result);
}

/* The local midnight that ends the day of a time, or its month. */
static nanos next_midnight(nanos time, bool ends_month)
{
	const struct tm at = local_time(time);
	struct tm next = { .tm_year = at.tm_year,
			   .tm_mon = ends_month ? at.tm_mon + 1 : at.tm_mon,
			   .tm_mday = ends_month ? 1 : at.tm_mday + 1,
			   .tm_isdst = -1 };

	return mktime(&next) * SECOND;
}

/* For a reader of the clock, agreement vouches for no more than it has covered. */
static nanos end_of_cover(nanos first, const struct testimony *run)
{
	const nanos unit = run->shown_unit, midnight = next_midnight(run->start, false);
	nanos end = midnight;

	if (run->start - first < MINUTE)
		end = SMALLER(run->end + MINUTE, midnight);
	else if (next_midnight(first, false) != midnight)
		end = next_midnight(run->start, true);
	/* Runs within one minute do not show that the number in their output is not that minute. */
	if (unit && first / unit == run->start / unit)
		end = SMALLER(end, (first / unit + 1) * unit);
	return end;
}

/* Whether each reading of the clock in this run must have given another second than in the first.
 */
static bool is_in_other_second(const struct agreement *before, const struct testimony *run)
{
	if (run->start / SECOND > before->first_end / SECOND)
		return true;
	return run->start - before->first_start >= SECOND && run->end - before->first_end >= SECOND;
}

struct agreement agreement_weigh(const struct agreement *before, const struct testimony *run)
{
	struct agreement after = *before;

	/* A first run that lies ahead was made by another clock, and proves nothing. */
	if (before->standing == STANDING_CERTAIN || before->first_start > run->start)
		return (struct agreement){ .standing = STANDING_UNCONFIRMED,
					   .first_start = run->start,
					   .first_end = run->end,
					   .result = run->result,
					   .times = run->times };
	after.is_trusted = false;
	if (!sum_equal(before->result, run->result))
		after.standing = STANDING_VOLATILE;
	if (after.standing == STANDING_VOLATILE)
		return after;
	if (run->doubts & (DOUBT_CLOCK | DOUBT_DRAW) && !is_in_other_second(before, run))
		return after;
	if (run->doubts & DOUBT_TIMES && before->standing != STANDING_CONFIRMED &&
	    sum_equal(before->times, run->times))
		return after;
	after.standing = STANDING_CONFIRMED;
	after.until = run->doubts & DOUBT_CLOCK ? end_of_cover(before->first_start, run) : FOREVER;
	return after;
}

bool agreement_holds(const struct agreement *agreement, struct buf *why)
{
	switch (agreement->standing) {
	case STANDING_CERTAIN:
		break;
	case STANDING_UNCONFIRMED:
		return buf_fail(why, "the entry is unconfirmed");
	case STANDING_VOLATILE:
		return buf_fail(why, "two earlier runs have differed");
	case STANDING_CONFIRMED:
		if (agreement->until == FOREVER)
			break;
		if (clock_now() >= agreement->until ||
		    clock_now() < agreement->first_start - MINUTE)
			return buf_fail(why,
					"it reads the clock, and is unconfirmed for this time");
	}
	return true;
}
