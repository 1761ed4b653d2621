/* Sizes and durations. */
#include "base/clock.h"
#include "tap.h"

#include <inttypes.h>

static const char *const sizes[][2] = {
	{ "0", "0" },
	{ "87 B", "87" },
	{ "500M", "524288000" },
	{ "5g", "5368709120" },
	{ "1.5GiB", "1610612736" },
	{ "2kb", "2000" },
	{ ".5k", "512" },
	{ "", "bad" },
	{ "-1", "bad" },
	{ "1x", "bad" },
	{ "1k1", "bad" },
	{ "1,5G", "bad" },
	{ "1.2.3", "bad" },
	{ "9999999T", "bad" },
	{ "99999999999999999999", "bad" },
};

static const char *const durations[][2] = {
	{ "90", "90000" },
	{ "500ms", "500" },
	{ "10m", "600000" },
	{ "1h30m", "5400000" },
	{ "1hour 30min", "5400000" },
	{ "2 days", "172800000" },
	{ "1.5H", "5400000" },
	{ "1w", "604800000" },
	{ "", "bad" },
	{ "h", "bad" },
	{ "1 2", "bad" },
	{ "1 fortnight", "bad" },
	{ "-5s", "bad" },
	{ "300y", "bad" },
};

static const struct {
	uint64_t size;
	const char *text;
} printed[] = {
	{ .size = 0, .text = "0 B" },
	{ .size = 1023, .text = "1023 B" },
	{ .size = 1024, .text = "1.0 KiB" },
	{ .size = 3390, .text = "3.3 KiB" },
	{ .size = 10200, .text = "10 KiB" },
	{ .size = 22075, .text = "22 KiB" },
	{ .size = 5ULL << 30, .text = "5.0 GiB" },
	{ .size = UINT64_MAX, .text = "16 EiB" },
};

int main(void)
{
	struct buf got = { 0 };
	uint64_t size;
	nanos duration;

	for (size_t i = 0; i < COUNT(sizes); i++) {
		if (units_parse_size(sizes[i][0], &size))
			buf_format(&got, "%" PRIu64, size);
		is(got.len ? got.data : "bad", sizes[i][1], sizes[i][0]);
		buf_free(&got);
	}
	for (size_t i = 0; i < COUNT(durations); i++) {
		if (units_parse_duration(durations[i][0], &duration))
			buf_format(&got, "%" PRId64, duration / MILLISECOND);
		is(got.len ? got.data : "bad", durations[i][1], durations[i][0]);
		buf_free(&got);
	}
	for (size_t i = 0; i < COUNT(printed); i++)
		is(units_size(printed[i].size).text, printed[i].text, printed[i].text);
	is(units_duration(3450 * MILLISECOND).text, "3.4s", "seconds");
	is(units_duration(7260 * SECOND).text, "2h1m", "hours");
	is(units_duration(DAY + 7260 * SECOND).text, "1d2h", "days");
	return finish();
}
