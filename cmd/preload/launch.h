/*
 * Starting programs from within a preloaded library. exec.c takes over the C library's calls for
 * that, and each library has its own version of the functions here.
 */
#ifndef GTS_PRELOAD_LAUNCH_H
#define GTS_PRELOAD_LAUNCH_H

#include <dlfcn.h>
#include <stdbool.h>
#include <stddef.h>

/* Only the functions that stand in for the C library's are seen from outside. */
#define EXPORT __attribute__((visibility("default")))

/* The C library's function of a name. Where a child of vfork() needs one, take it at start. */
#define NEXT(name) (__extension__(__typeof__(&(name))) dlsym(RTLD_NEXT, #name))

/*
 * The same for a function that has several versions. Before glibc 2.36, dlsym() gives the oldest.
 * Of those that we wrap, only realpath() and the two posix_spawn() have more than one, on x86-64.
 */
#ifdef __x86_64__
#define NEXT_VERSION(name, version) \
	(__extension__(__typeof__(&(name))) dlvsym(RTLD_NEXT, #name, version))
#else
#define NEXT_VERSION(name, version) NEXT(name)
#endif

/* A child of vfork() may not allocate, so lists are copied on the stack, up to this length. */
enum { LAUNCH_MOST_WORDS = 16384 };

struct launch {
	const char *name;    /* as it is to be given to the C library */
	const char *program; /* what that leads to */
	char *const *argv, *const *environment;
	bool may_move; /* to another directory, before the program starts */
};

/* Take a variable out of environ. A shell's own unsetenv() does not work before its main(). */
static inline void launch_drop_variable(char **variable)
{
	do
		variable[0] = variable[1];
	while (*variable++);
}

/* Whether a path is a file that can be run. */
bool launch_is_program(const char *path);

/* How many pointers it takes to adapt a launch; or 0 to leave it as it is. */
size_t launch_room(const struct launch *launch);

/* Adapt it, in that room. */
void launch_adapt(struct launch *launch, char **room, size_t size);

#endif
