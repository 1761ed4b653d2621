#include "base/program.h"

#include "base/dir.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/path.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The path from the commands to LIBDIR. The Makefile gives another for any other layout. */
#ifndef GTS_BIN_TO_LIB
#define GTS_BIN_TO_LIB "../lib"
#endif

static bool can_run(const char *path)
{
	struct stat st;

	if (stat(path, &st) != 0)
		return false;
	errno = EACCES;
	return S_ISREG(st.st_mode) && access(path, X_OK) == 0;
}

/* Whether the search may go on past a directory in which a look-up failed like this. */
static bool is_absence(int error)
{
	return error == ENOENT || error == ENOTDIR || error == ELOOP || error == ENAMETOOLONG ||
	       error == ESTALE || error == ENODEV || error == ETIMEDOUT;
}

char *program_find(const char *name)
{
	return program_find_in(getenv("PATH"), name);
}

char *program_find_in(const char *dirs, const char *name)
{
	struct buf path = { 0 };
	int error = ENOENT;

	if (!*name || strchr(name, '/'))
		return can_run(name) ? mem_string(name) : NULL;
	for (const char *at = dirs ? dirs : "/bin:/usr/bin"; at;) {
		size_t len = strcspn(at, ":");

		/* An empty part stands for the working directory. */
		if (len)
			buf_set(&path, "%.*s/%s", (int)len, at, name);
		else
			buf_set(&path, "./%s", name);
		if (can_run(path.data))
			return buf_take(&path);
		if (!is_absence(errno))
			error = errno;
		/* As in execvp(), any other error ends the search. */
		if (error != ENOENT && error != EACCES)
			break;
		at = at[len] ? at + len + 1 : NULL;
	}
	buf_free(&path);
	errno = error;
	return NULL;
}

char *program_home(void)
{
	struct buf self = { 0 };
	char *home =
		dir_read_link(AT_FDCWD, "/proc/self/exe", &self) ? path_parent(self.data) : NULL;

	buf_free(&self);
	return home;
}

char *program_sibling(const char *name)
{
	char *home = program_home(), *path = home ? path_join(home, name) : NULL;

	free(home);
	if (path && can_run(path))
		return path;
	free(path);
	return program_find(name);
}

char *program_library(const char *name)
{
	char *home = program_home();
	struct buf path = { 0 };

	if (!home)
		return NULL;
	buf_format(&path, "%s/%s/gts-cache/%s", home, GTS_BIN_TO_LIB, name);
	free(home);
	return buf_take(&path);
}

int program_failure_status(int error)
{
	return error == ENOENT ? 127 : 126;
}
