#include "base/process.h"

#include "base/io.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The parent of a process: 0 if it has none, -1 if that cannot be learned. */
static pid_t parent_of(pid_t pid, bool *is_make)
{
	struct buf text = { 0 };
	char path[32];
	pid_t parent = -1;

	snprintf(path, sizeof path, "/proc/%d/stat", (int)pid);
	if (io_read_file(path, &text, 4 * KIB)) {
		const char *name_end = strrchr(buf_string(&text), ')');

		if (name_end && strlen(name_end) > 4)
			parent = (pid_t)strtol(name_end + 4, NULL, 10);
	}
	*is_make = strstr(buf_string(&text), " (make) ") || strstr(buf_string(&text), " (gmake) ");
	buf_free(&text);
	return parent;
}

pid_t process_parent_make(void)
{
	for (pid_t pid = getppid(), parent; pid > 0; pid = parent) {
		bool is_make;

		parent = parent_of(pid, &is_make);
		if (is_make)
			return pid;
	}
	return 0;
}

enum kinship process_descends(pid_t pid, pid_t ancestor)
{
	bool is_make;

	if (pid == ancestor)
		return KIN_YES;
	pid = parent_of(pid, &is_make);
	if (pid < 0)
		return KIN_UNKNOWN;
	/* A process further up may be hidden from us, but then it is another user's. */
	while (pid > 0 && pid != ancestor)
		pid = parent_of(pid, &is_make);
	return pid > 0 ? KIN_YES : KIN_NO;
}
