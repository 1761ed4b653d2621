/* Sizes and durations: what parses is in range, and prints as something that parses. */
#include "base/clock.h"
#include "base/mem.h"
#include "fuzz.h"

static void fuzz(struct span input)
{
	char *text = mem_substring(input.data, input.len);
	uint64_t size;
	nanos duration;

	if (units_parse_size(text, &size))
		REQUIRE(size <= INT64_MAX &&
			(size > 1ULL << 49 || units_parse_size(units_size(size).text, &size)));
	if (units_parse_duration(text, &duration))
		REQUIRE(duration >= 0 &&
			units_parse_duration(units_duration(duration).text, &duration));
	free(text);
}
