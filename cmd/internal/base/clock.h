/* Times and durations, all in nanoseconds. */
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

#endif
