/* Handing trace.so on to the programs that this one starts, if the tracer says that they can take
 * it. */
#include "preload.h"

#if PRELOAD_SUPPORTED
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The search itself is still made, and traced. */
bool launch_is_program(const char *path)
{
	struct stat st;

	return preload_has_log() && preload_call(SYS_stat, (long)path, (long)&st, 0, 0, 0) == 0 &&
	       S_ISREG(st.st_mode) && preload_call(SYS_access, (long)path, X_OK, 0, 0, 0) == 0;
}

size_t launch_room(const struct launch *launch)
{
	size_t count = 0;

	for (; launch->environment && launch->environment[count]; count++)
		if (strncmp(launch->environment[count], "LD_PRELOAD=", strlen("LD_PRELOAD=")) == 0)
			return 0;
	/* After a change of user or root, the loader would complain that it cannot find us. */
	if ((launch->may_move && *launch->program != '/') || !preload_has_log() ||
	    count > LAUNCH_MOST_WORDS ||
	    preload_call(SYS_access, (long)strchr(preload_setting(), '/'), R_OK, 0, 0, 0) != 0 ||
	    preload_ask(ASK_LOAD, (long)launch->program, F_OK) != 1)
		return 0;
	return count + 2;
}

void launch_adapt(struct launch *launch, char **room, size_t size)
{
	if (size > 2)
		memcpy(room, launch->environment, (size - 2) * sizeof *room);
	room[size - 2] = (char *)preload_setting();
	room[size - 1] = NULL;
	launch->environment = room;
}
#endif
