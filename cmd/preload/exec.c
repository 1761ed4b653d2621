/* Handing the library on to the programs that this one starts, if the tracer says that they can
 * take it. */
#include "preload.h"

#if PRELOAD_SUPPORTED
#include <alloca.h>
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* A child of vfork() may not allocate, so an environment is copied on the stack. */
enum { MOST_VARIABLES = 4096 };

static __typeof__(&execvpe) next_execvpe;

__attribute__((constructor)) static void find_next(void)
{
	next_execvpe = NEXT(execvpe);
}

/* How many pointers the environment needs with our setting in it; or 0 to leave it as it is. */
static size_t room_needed(const char *program, char *const *environment)
{
	const char *setting = preload_setting();
	size_t count = 0;

	for (; environment && environment[count]; count++)
		if (strncmp(environment[count], "LD_PRELOAD=", strlen("LD_PRELOAD=")) == 0)
			return 0;
	/* After a change of user or root, the loader would complain that it cannot find us. */
	if (!program || !preload_has_log() || count > MOST_VARIABLES ||
	    preload_call(SYS_access, (long)strchr(setting, '/'), R_OK, 0, 0, 0) != 0 ||
	    preload_ask(ASK_LOAD, program) != 1)
		return 0;
	return count + 2;
}

static char *const *with_setting(char *const *environment, char **room, size_t size)
{
	if (!size)
		return environment;
	if (size > 2)
		memcpy(room, environment, (size - 2) * sizeof *room);
	room[size - 2] = (char *)preload_setting();
	room[size - 1] = NULL;
	return room;
}

/* What a search along PATH will find, or NULL. The search itself is still made, and traced. */
static const char *search(const char *name, char path[PATH_MAX])
{
	const char *dirs = preload_has_log() ? getenv("PATH") : NULL;
	struct stat st;

	if (strchr(name, '/'))
		return name;
	for (const char *at = dirs; at; at = strchr(at, ':') ? strchr(at, ':') + 1 : NULL) {
		int len = (int)strcspn(at, ":");

		if (snprintf(path, PATH_MAX, "%.*s/%s", len ? len : 1, len ? at : ".", name) <
			    PATH_MAX &&
		    preload_call(SYS_stat, (long)path, (long)&st, 0, 0, 0) == 0 &&
		    S_ISREG(st.st_mode) && preload_call(SYS_access, (long)path, X_OK, 0, 0, 0) == 0)
			return path;
	}
	return NULL;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
EXPORT int execve(const char *path, char *const argv[], char *const environment[])
{
	size_t size = room_needed(path, environment);

	return (int)syscall(SYS_execve, path, argv,
			    with_setting(environment, alloca(size * sizeof(char *) + 1), size));
}

EXPORT int execv(const char *path, char *const argv[])
{
	return execve(path, argv, environ);
}

EXPORT int execvpe(const char *name, char *const argv[], char *const environment[])
{
	char path[PATH_MAX];
	size_t size = room_needed(search(name, path), environment);

	return (next_execvpe ? next_execvpe : NEXT(execvpe))(
		name, argv, with_setting(environment, alloca(size * sizeof(char *) + 1), size));
}

EXPORT int execvp(const char *name, char *const argv[])
{
	return execvpe(name, argv, environ);
}

/* The actions may change the directory, and so what a relative path means. */
static size_t room_for_spawn(const char *path, const posix_spawn_file_actions_t *actions,
			     char *const *environment)
{
	return path && (*path == '/' || !actions) ? room_needed(path, environment) : 0;
}

EXPORT int posix_spawn(pid_t *pid, const char *path, const posix_spawn_file_actions_t *actions,
		       const posix_spawnattr_t *attributes, char *const argv[],
		       char *const environment[])
{
	size_t size = room_for_spawn(path, actions, environment);

	return NEXT(posix_spawn)(
		pid, path, actions, attributes, argv,
		with_setting(environment, alloca(size * sizeof(char *) + 1), size));
}

EXPORT int posix_spawnp(pid_t *pid, const char *name, const posix_spawn_file_actions_t *actions,
			const posix_spawnattr_t *attributes, char *const argv[],
			char *const environment[])
{
	char path[PATH_MAX];
	size_t size = room_for_spawn(search(name, path), actions, environment);

	return NEXT(posix_spawnp)(
		pid, name, actions, attributes, argv,
		with_setting(environment, alloca(size * sizeof(char *) + 1), size));
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
#endif
