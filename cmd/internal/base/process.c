#include "base/child.h"

#include "base/io.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Fields of /proc/PID/stat, as proc(5) numbers them. */
enum { FIELD_NAME = 2, FIELD_PARENT = 4, FIELD_STARTED = 22 };

/* The number in a field, or -1. The name may hold anything, so fields are counted from its end. */
static long long number_in(const char *text, int field)
{
	const char *at = strrchr(text, ')');

	for (int i = FIELD_NAME; at && i < field; i++)
		at = strchr(at + 1, ' ');
	return at ? strtoll(at, NULL, 10) : -1;
}

struct process_info process_examine(pid_t pid)
{
	struct process_info process = { .parent = -1 };
	struct buf text = { 0 };
	char path[32];

	snprintf(path, sizeof path, "/proc/%d/stat", (int)pid);
	if (io_read_file(path, &text, 4 * KIB)) {
		const char *line = buf_string(&text);
		const char *open = strchr(line, '('), *close = strrchr(line, ')');

		process.parent = (pid_t)number_in(line, FIELD_PARENT);
		process.started = (uint64_t)number_in(line, FIELD_STARTED);
		if (open && close)
			snprintf(process.name, sizeof process.name, "%.*s", (int)(close - open - 1),
				 open + 1);
	}
	buf_free(&text);
	return process;
}

bool process_has_variable(pid_t pid, const char *name)
{
	struct buf variables = { 0 }, wanted = { 0 };
	char path[32];

	/* A NUL ends each variable. With one before the first too, a name matches only whole. */
	buf_add_char(&variables, '\0');
	buf_add_char(&wanted, '\0');
	buf_format(&wanted, "%s=", name);
	snprintf(path, sizeof path, "/proc/%d/environ", (int)pid);

	bool found = io_read_file(path, &variables, 16 * MIB) &&
		     memmem(variables.data, variables.len, wanted.data, wanted.len);

	buf_free(&wanted);
	buf_free(&variables);
	return found;
}

enum kinship process_descends(pid_t pid, pid_t ancestor)
{
	if (pid == ancestor)
		return KIN_YES;
	pid = process_examine(pid).parent;
	if (pid < 0)
		return KIN_UNKNOWN;
	/* A process further up may be hidden from us, but then it is another user's. */
	while (pid > 0 && pid != ancestor)
		pid = process_examine(pid).parent;
	return pid > 0 ? KIN_YES : KIN_NO;
}
