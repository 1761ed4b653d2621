/*
 * What build-cached and build.so share. Whatever a program with that library starts, it starts
 * by way of build-cached, which decides the rest:
 *
 *	build-cached --detour SESSION CALLER PROGRAM ARGV0 [ARG...]
 *
 * The library is last in LD_PRELOAD. So the user's own libraries see each start as the program
 * asked for it, which a tool such as bear needs in order to record the compilers.
 */
#ifndef GTS_PRELOAD_INTERCEPT_H
#define GTS_PRELOAD_INTERCEPT_H

#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define INTERCEPT_OPTION "--detour"

/*
 * This holds three things, with a blank between them: the tracer of the build's first process, the
 * path of the session, and the path of build-cached.
 */
#define INTERCEPT_VARIABLE "GTS_CACHE_BUILD"

/* If this comes before them, the program is to see neither that variable nor the library. */
#define INTERCEPT_HIDDEN "-"

enum { INTERCEPT_SESSION = 2, INTERCEPT_CALLER, INTERCEPT_PROGRAM, INTERCEPT_ARGV };

/* The functions below allocate nothing, since a child of vfork() may call them. */

/* The pid of the debugger or other user of ptrace() that is attached to this process, or 0. */
static inline long intercept_tracer(void)
{
	static const char label[] = "\nTracerPid:";
	char status[512] = "";
	int fd = open("/proc/self/status", O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return 0;

	const char *line = read(fd, status, sizeof status - 1) > 0 ? strstr(status, label) : NULL;

	close(fd);
	return line ? strtol(line + strlen(label), NULL, 10) : 0;
}

/* Whether a path is that of build.so, which goes by a descriptor if it has a blank or a colon. */
static inline bool intercept_is_library(const char *path, size_t len)
{
	static const char name[] = "/gts-cache/build.so";
	const size_t name_len = sizeof name - 1;

	if (len >= name_len && memcmp(path + len - name_len, name, name_len) == 0)
		return true;
	return strncmp(path, "/proc/", strlen("/proc/")) == 0 &&
	       memmem(path, len, "/fd/", strlen("/fd/"));
}

/*
 * Take build.so out of a value of LD_PRELOAD, in place. A tool in the build may have added its own
 * library at either end. False if ours was all of it, so that the variable is to be unset.
 */
static inline bool intercept_unlist(char *list)
{
	for (char *at = list; *at;) {
		char *end = at + strcspn(at, ": ");
		char *next = *end ? end + 1 : end;

		if (!intercept_is_library(at, (size_t)(end - at))) {
			at = next;
		} else if (*end) {
			memmove(at, next, strlen(next) + 1);
		} else if (at > list) {
			at[-1] = '\0';
			return true;
		} else {
			return false;
		}
	}
	return true;
}

#endif
