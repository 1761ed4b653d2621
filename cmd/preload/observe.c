/*
 * The C library's calls that give a program something without a stop: the time, a variable, or a
 * draw that looks like the C library's own. Each is passed on unchanged, and the tracer is told.
 */
#include "preload.h"

#if PRELOAD_SUPPORTED
#include <string.h>
#include <sys/auxv.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/timeb.h>
#include <time.h>
#include <unistd.h>

/* Another library's constructor may call before these are set. It gets the system call. */
static __typeof__(&time) next_time;
static __typeof__(&gettimeofday) next_gettimeofday;
static __typeof__(&clock_gettime) next_clock_gettime;

__attribute__((constructor)) static void find_next(void)
{
	next_time = NEXT(time);
	next_gettimeofday = NEXT(gettimeofday);
	next_clock_gettime = NEXT_VERSION(clock_gettime, "GLIBC_2.17");
}

/* No start-up makes this many calls of a kind, so the rest would tell nothing new. */
static void tell_first_few(enum log_operation operation)
{
	enum { MOST_TOLD = 8 };
	static _Atomic unsigned told[LOG_OPERATIONS];

	if (told[operation] < MOST_TOLD && told[operation]++ < MOST_TOLD)
		preload_tell(operation, "");
}

/* A name is told again only if another has taken its place in the table. */
static void tell_variable(const char *name)
{
	static _Atomic uint64_t told[256];
	uint64_t hash = 0xcbf29ce484222325U;

	for (const char *at = name; *at; at++)
		hash = (hash ^ (uint8_t)*at) * 0x100000001b3U;

	_Atomic uint64_t *place = &told[(hash >> 24) % (sizeof told / sizeof *told)];

	if (*place != hash && preload_tell(LOG_VARIABLE, name))
		*place = hash;
}

static bool is_wall_clock(clockid_t clock)
{
	return clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE ||
	       clock == CLOCK_REALTIME_ALARM || clock == CLOCK_TAI;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
EXPORT time_t time(time_t *now)
{
	tell_first_few(LOG_SECONDS);
	return next_time ? next_time(now) : syscall(SYS_time, now);
}

EXPORT int gettimeofday(struct timeval *restrict now, void *restrict zone)
{
	tell_first_few(LOG_CLOCK);
	if (next_gettimeofday)
		return next_gettimeofday(now, zone);
	return (int)syscall(SYS_gettimeofday, now, zone);
}

EXPORT int clock_gettime(clockid_t clock, struct timespec *now)
{
	if (is_wall_clock(clock))
		tell_first_few(LOG_CLOCK);
	if (next_clock_gettime)
		return next_clock_gettime(clock, now);
	return (int)syscall(SYS_clock_gettime, clock, now);
}

EXPORT int timespec_get(struct timespec *now, int base)
{
	tell_first_few(LOG_CLOCK);
	return NEXT(timespec_get)(now, base);
}

EXPORT int ftime(struct timeb *now)
{
	struct timespec exact = { 0 };
	int result = clock_gettime(CLOCK_REALTIME, &exact);

	*now = (struct timeb){ .time = exact.tv_sec,
			       .millitm = (unsigned short)(exact.tv_nsec / 1000000) };
	return result;
}

/* Any other draw shows at its stop, as do those of getentropy() and arc4random(). */
EXPORT ssize_t getrandom(void *bytes, size_t len, unsigned flags)
{
	if (len && draw_looks_like_libcs(len, flags))
		tell_first_few(LOG_DRAW);
	return syscall(SYS_getrandom, bytes, len, flags);
}

/* Allocators call this as they start, when dlsym() would call them back. So it searches itself. */
EXPORT char *getenv(const char *name)
{
	size_t len = strlen(name);

	if (!len || !environ)
		return NULL;
	tell_variable(name);
	for (char **variable = environ; *variable; variable++)
		if (strncmp(*variable, name, len) == 0 && (*variable)[len] == '=')
			return *variable + len + 1;
	return NULL;
}

EXPORT char *secure_getenv(const char *name)
{
	return getauxval(AT_SECURE) ? NULL : getenv(name);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

ALIAS(__secure_getenv, secure_getenv);
#endif
