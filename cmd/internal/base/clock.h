/* Times and durations, all in nanoseconds; and the units in which people write them, and sizes. */
#ifndef GTS_BASE_CLOCK_H
#define GTS_BASE_CLOCK_H

#include "base/sys.h"

#include <time.h>

typedef int64_t nanos;

#define MILLISECOND ((nanos)1000000)
#define SECOND (1000 * MILLISECOND)
#define DAY (86400 * SECOND)
#define FOREVER INT64_MAX

/* A timespec as nanoseconds, clamped to the years 1824 to 2116 so that differences fit. */
nanos clock_from(struct timespec time);
struct timespec clock_to_timespec(nanos time);

/* The time of day; a clock that never jumps. */
nanos clock_now(void);
nanos clock_steady(void);

/* Sleep. A signal may cut it short. */
void clock_sleep(nanos duration);

/* A poll() timeout that ends at a time on the steady clock, which may be FOREVER. */
int clock_timeout(nanos deadline);

/* Wait, a few milliseconds at most, until a file changed from now on is stamped after time. */
void clock_pass(nanos time);

/* Sizes and durations, as people write and read them. The syntax is in gts-cache(7). */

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
