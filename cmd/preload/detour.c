/* build.so: see detour.h. */
#include "detour.h"

#include "launch.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static char session[2 * PATH_MAX];
static char *helper;

static bool is_named(const char *variable, const char *name)
{
	return strncmp(variable, name, strlen(name)) == 0;
}

/* To a makefile, LD_PRELOAD would be defined and exported. Our library is the first in it. */
static void hide(void)
{
	for (char **variable = environ; *variable;) {
		bool is_list = is_named(*variable, "LD_PRELOAD=");
		const char *theirs = is_list ? strchr(*variable, ':') : NULL;

		if (theirs)
			memmove(strchr(*variable, '=') + 1, theirs + 1, strlen(theirs));
		if ((is_list && !theirs) || is_named(*variable, DETOUR_VARIABLE "="))
			launch_drop_variable(variable);
		else
			variable++;
	}
}

/*
 * The program may clear its environment, or give another to what it starts. A build-cached that is
 * linked dynamically gets this library too, and must not be led back to itself.
 */
__attribute__((constructor)) static void start(void)
{
	const char *value = getenv(DETOUR_VARIABLE);

	if (!value || strlen(value) >= sizeof session || !strchr(value, ' ') ||
	    strcmp(program_invocation_short_name, "build-cached") == 0)
		return;

	bool hidden = *value == *DETOUR_HIDDEN;

	stpcpy(session, value + hidden);
	helper = strchr(session, ' ');
	*helper++ = '\0';
	if (hidden)
		hide();
}

bool launch_is_program(const char *path)
{
	struct stat st;

	return stat(path, &st) == 0 && S_ISREG(st.st_mode) && access(path, X_OK) == 0;
}

/* A start that must fail is left to fail in the caller's own words. */
size_t launch_room(const struct launch *launch)
{
	size_t count = 0;

	while (launch->argv && launch->argv[count])
		count++;
	return helper && count && count <= LAUNCH_MOST_WORDS &&
			       launch_is_program(launch->program) && launch_is_program(helper)
		       ? DETOUR_ARGV + count + 1
		       : 0;
}

void launch_adapt(struct launch *launch, char **room, size_t size)
{
	room[0] = helper;
	room[1] = (char *)DETOUR_OPTION;
	room[DETOUR_SESSION] = session;
	room[DETOUR_CALLER] = program_invocation_short_name;
	room[DETOUR_PROGRAM] = (char *)launch->program;
	memcpy(room + DETOUR_ARGV, launch->argv, (size - DETOUR_ARGV) * sizeof *room);
	launch->name = helper;
	launch->argv = room;
}
