/* build.so: see intercept.h. */
#include "intercept.h"

#include "launch.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define LIST "LD_PRELOAD="

static char session[2 * PATH_MAX];
static char *helper;
static long first_tracer;

static bool is_named(const char *variable, const char *name)
{
	return strncmp(variable, name, strlen(name)) == 0;
}

/* Take our library and our variable out of an environment, in place. */
static void hide(char **variable)
{
	while (*variable) {
		bool is_ours = is_named(*variable, INTERCEPT_VARIABLE "=");

		if (is_named(*variable, LIST))
			is_ours = !intercept_unlist(*variable + strlen(LIST));
		if (is_ours)
			launch_drop_variable(variable);
		else
			variable++;
	}
}

/*
 * Copy our variable at start, since the program may clear its environment. Do nothing in
 * build-cached itself, which gets this library too if it is linked dynamically.
 */
__attribute__((constructor)) static void start(void)
{
	const char *value = getenv(INTERCEPT_VARIABLE);

	if (!value || strlen(value) >= sizeof session)
		return;
	if (strcmp(program_invocation_short_name, "build-cached") == 0)
		return;

	bool hidden = *value == *INTERCEPT_HIDDEN;
	char *rest;

	first_tracer = strtol(value + hidden, &rest, 10);
	if (*rest != ' ' || !strchr(rest + 1, ' '))
		return;
	stpcpy(session, rest + 1);
	helper = strchr(session, ' ');
	*helper++ = '\0';
	/* Hide from make, or its makefile would find LD_PRELOAD defined and exported. */
	if (hidden)
		hide(environ);
}

bool launch_is_program(const char *path)
{
	struct stat st;

	return stat(path, &st) == 0 && S_ISREG(st.st_mode) && access(path, X_OK) == 0;
}

static size_t count_words(char *const *words)
{
	size_t count = 0;

	while (words && words[count])
		count++;
	return count;
}

/*
 * A debugger counts the programs that its child starts, and one more confuses it. So the build is
 * not followed below a tracer, unless that is around the whole build, as with strace -f.
 */
static bool is_debugged(void)
{
	long tracer = intercept_tracer();

	return tracer && tracer != first_tracer;
}

/* The room for a copy of an environment, and after it of the text of LD_PRELOAD. */
static size_t room_to_leave(char *const *environment)
{
	size_t count = count_words(environment), size = count + 1;

	for (size_t i = 0; i < count; i++)
		if (is_named(environment[i], LIST))
			size += strlen(environment[i]) / sizeof(char *) + 1;
	return size;
}

/* Start the program itself, in the environment that it would have had without us. */
static void leave(struct launch *launch, char **room)
{
	size_t count = count_words(launch->environment);
	char *text = (char *)(room + count + 1);

	for (size_t i = 0; i < count; i++) {
		room[i] = launch->environment[i];
		if (is_named(room[i], LIST)) {
			room[i] = text;
			text = stpcpy(text, launch->environment[i]) + 1;
		}
	}
	room[count] = NULL;
	hide(room);
	launch->environment = room;
}

/* Start build-cached in place of the program. */
static void intercept(struct launch *launch, char **room)
{
	room[0] = helper;
	room[1] = (char *)INTERCEPT_OPTION;
	room[INTERCEPT_SESSION] = session;
	room[INTERCEPT_CALLER] = program_invocation_short_name;
	room[INTERCEPT_PROGRAM] = (char *)launch->program;
	memcpy(room + INTERCEPT_ARGV, launch->argv, (count_words(launch->argv) + 1) * sizeof *room);
	launch->name = helper;
	launch->argv = room;
}

/* A start that must fail is left to fail in the caller's own words. */
size_t launch_room(const struct launch *launch)
{
	size_t count = count_words(launch->argv);

	if (!helper || !count || count > LAUNCH_MOST_WORDS)
		return 0;
	if (!launch_is_program(launch->program) || !launch_is_program(helper))
		return 0;

	/* A debugger may attach at any moment, so the room must do for both ways. */
	size_t to_intercept = INTERCEPT_ARGV + count + 1,
	       to_leave = room_to_leave(launch->environment);

	if (to_leave > LAUNCH_MOST_WORDS)
		return to_intercept;
	return to_intercept > to_leave ? to_intercept : to_leave;
}

void launch_adapt(struct launch *launch, char **room, size_t size)
{
	if (!is_debugged())
		intercept(launch, room);
	else if (room_to_leave(launch->environment) <= size)
		leave(launch, room);
}
