/* Sizes and durations, as people write and read them. The syntax is in gts-cache(7). */
#ifndef GTS_BASE_UNITS_H
#define GTS_BASE_UNITS_H

#include "base/clock.h"

struct units_text {
	char text[32];
};

/* Parse the whole of a string. False if it is malformed or beyond 63 bits. */
bool units_parse_size(const char *text, uint64_t *size);
bool units_parse_duration(const char *text, nanos *duration);

/* "87 B", "9.3 KiB", "18 KiB", as gts prints them. */
struct units_text units_size(uint64_t size);

/* "12ms", "3.4s", "5m10s", "2d4h". */
struct units_text units_duration(nanos duration);

/* "1 entry", "2 entries". */
struct units_text units_count(uint64_t count, const char *one, const char *many);

#endif
