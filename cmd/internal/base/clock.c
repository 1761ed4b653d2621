#include "base/clock.h"

#include <limits.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* File stamps come from a clock that advances only at timer ticks, at most this far apart. */
#define LONGEST_TICK (10 * MILLISECOND)

nanos clock_from(struct timespec time)
{
	const nanos limit = FOREVER / 2 / SECOND - 1;

	return LARGER(SMALLER((nanos)time.tv_sec, limit), -limit) * SECOND + time.tv_nsec;
}

struct timespec clock_to_timespec(nanos time)
{
	nanos part = (time % SECOND + SECOND) % SECOND;

	return (struct timespec){ .tv_sec = (time - part) / SECOND, .tv_nsec = part };
}

static nanos read_clock(clockid_t clock)
{
	struct timespec time = { 0 };

	clock_gettime(clock, &time);
	return clock_from(time);
}

nanos clock_now(void)
{
	return read_clock(CLOCK_REALTIME);
}

nanos clock_steady(void)
{
	return read_clock(CLOCK_MONOTONIC);
}

void clock_sleep(nanos duration)
{
	const struct timespec time = clock_to_timespec(duration);

	nanosleep(&time, NULL);
}

int clock_timeout(nanos deadline)
{
	if (deadline == FOREVER)
		return -1;
	nanos left = deadline - clock_steady();

	return left <= 0 ? 0 : (int)SMALLER(left / MILLISECOND + 1, INT_MAX);
}

static nanos stamp_clock(void)
{
#if FAST_PATHS
	return read_clock(CLOCK_REALTIME_COARSE);
#else
	return clock_now() - 2 * LONGEST_TICK;
#endif
}

/*
 * Since Linux 6.13, a file whose stamps were just read gets an exact one, and no file is stamped
 * earlier from then on. That spares waiting for a tick. Elsewhere this stamp is merely the tick's.
 */
static bool advance_stamps(nanos time)
{
#if FAST_PATHS
	int fd = memfd_create("stamp", MFD_CLOEXEC);
	struct stat st;
	bool past = fd >= 0 && fstat(fd, &st) == 0 && futimens(fd, NULL) == 0 &&
		    fstat(fd, &st) == 0 && clock_from(st.st_ctim) > time;

	if (fd >= 0)
		close(fd);
	return past;
#else
	(void)time;
	return false;
#endif
}

void clock_pass(nanos time)
{
	nanos deadline = clock_steady() + 3 * LONGEST_TICK;

	if (stamp_clock() > time || advance_stamps(time))
		return;
	while (stamp_clock() <= time && clock_steady() < deadline)
		clock_sleep(MILLISECOND / 4);
}
