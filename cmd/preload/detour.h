/*
 * What build-cached and build.so share. Whatever a program with that library starts, it starts
 * by way of build-cached, which decides the rest:
 *
 *	build-cached --detour SESSION CALLER PROGRAM ARGV0 [ARG...]
 */
#ifndef GTS_PRELOAD_DETOUR_H
#define GTS_PRELOAD_DETOUR_H

#define DETOUR_OPTION "--detour"

/* This holds the path of the session, a blank, and the path of build-cached. */
#define DETOUR_VARIABLE "GTS_CACHE_BUILD"

/* If this comes before them, the program is to see neither that variable nor the library. */
#define DETOUR_HIDDEN "-"

enum { DETOUR_SESSION = 2, DETOUR_CALLER, DETOUR_PROGRAM, DETOUR_ARGV };

#endif
