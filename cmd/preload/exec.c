/*
 * The C library's calls that start programs. Each ends in the next definition, and never in the
 * bare system call, since a library of the user's may come after ours.
 */
#include "launch.h"

#include <alloca.h>
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifdef __GLIBC__
static __typeof__(&execve) next_execve;
static __typeof__(&execvpe) next_execvpe;

__attribute__((constructor)) static void find_next(void)
{
	next_execve = NEXT(execve);
	next_execvpe = NEXT(execvpe);
}

/* What a search along PATH will find, or NULL. */
static const char *search(const char *name, char path[PATH_MAX])
{
	if (strchr(name, '/'))
		return name;
	for (const char *at = getenv("PATH"); at;
	     at = strchr(at, ':') ? strchr(at, ':') + 1 : NULL) {
		int len = (int)strcspn(at, ":");

		if (snprintf(path, PATH_MAX, "%.*s/%s", len ? len : 1, len ? at : ".", name) <
			    PATH_MAX &&
		    launch_is_program(path))
			return path;
	}
	return NULL;
}

/* The room must last until the caller returns. */
#define ADAPT(launch) \
	do { \
		size_t size = (launch).program ? launch_room(&(launch)) : 0; \
		if (size) \
			launch_adapt(&(launch), alloca(size * sizeof(char *)), size); \
	} while (false)

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
EXPORT int execve(const char *path, char *const argv[], char *const environment[])
{
	struct launch launch = {
		.name = path, .program = path, .argv = argv, .environment = environment
	};

	ADAPT(launch);
	return (next_execve ? next_execve : NEXT(execve))(launch.name, launch.argv,
							  launch.environment);
}

EXPORT int execv(const char *path, char *const argv[])
{
	return execve(path, argv, environ);
}

EXPORT int execvpe(const char *name, char *const argv[], char *const environment[])
{
	char path[PATH_MAX];
	struct launch launch = { .name = name,
				 .program = search(name, path),
				 .argv = argv,
				 .environment = environment };

	ADAPT(launch);
	return (next_execvpe ? next_execvpe : NEXT(execvpe))(launch.name, launch.argv,
							     launch.environment);
}

EXPORT int execvp(const char *name, char *const argv[])
{
	return execvpe(name, argv, environ);
}

EXPORT int posix_spawn(pid_t *pid, const char *path, const posix_spawn_file_actions_t *actions,
		       const posix_spawnattr_t *attributes, char *const argv[],
		       char *const environment[])
{
	struct launch launch = { .name = path,
				 .program = path,
				 .argv = argv,
				 .environment = environment,
				 .may_move = actions != NULL };

	ADAPT(launch);
	return NEXT_VERSION(posix_spawn, "GLIBC_2.15")(pid, launch.name, actions, attributes,
						       launch.argv, launch.environment);
}

EXPORT int posix_spawnp(pid_t *pid, const char *name, const posix_spawn_file_actions_t *actions,
			const posix_spawnattr_t *attributes, char *const argv[],
			char *const environment[])
{
	char path[PATH_MAX];
	struct launch launch = { .name = name,
				 .program = search(name, path),
				 .argv = argv,
				 .environment = environment,
				 .may_move = actions != NULL };

	ADAPT(launch);
	return NEXT_VERSION(posix_spawnp, "GLIBC_2.15")(pid, launch.name, actions, attributes,
							launch.argv, launch.environment);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
#endif
