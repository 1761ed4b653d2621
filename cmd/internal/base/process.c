#include "base/child.h"

#include "base/io.h"
#include "base/setting.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Fields of /proc/PID/stat, as proc(5) numbers them. */
enum { FIELD_NAME = 2, FIELD_PARENT = 4, FIELD_STARTED = 22 };

struct process {
	pid_t parent; /* 0 if it has none, -1 if that cannot be learned */
	uint64_t started;
	bool is_make;
};

/* The number in a field, or -1. The name may hold anything, so fields are counted from its end. */
static long long number_in(const char *text, int field)
{
	const char *at = strrchr(text, ')');

	for (int i = FIELD_NAME; at && i < field; i++)
		at = strchr(at + 1, ' ');
	return at ? strtoll(at, NULL, 10) : -1;
}

static struct process examine(pid_t pid)
{
	struct process process = { .parent = -1 };
	struct buf text = { 0 };
	char path[32];

	snprintf(path, sizeof path, "/proc/%d/stat", (int)pid);
	if (io_read_file(path, &text, 4 * KIB)) {
		const char *line = buf_string(&text);

		process.parent = (pid_t)number_in(line, FIELD_PARENT);
		process.started = (uint64_t)number_in(line, FIELD_STARTED);
		process.is_make = strstr(line, " (make) ") || strstr(line, " (gmake) ");
	}
	buf_free(&text);
	return process;
}

/* The nearest make among a process and its ancestors. */
static struct process_id make_from(pid_t pid)
{
	while (pid > 0) {
		struct process process = examine(pid);

		if (process.is_make)
			return (struct process_id){ .pid = pid, .started = process.started };
		pid = process.parent;
	}
	return (struct process_id){ 0 };
}

pid_t process_parent_make(void)
{
	return make_from(getppid()).pid;
}

static bool is_sub_make(pid_t pid)
{
	static const char level[] = "\0MAKELEVEL=";
	struct buf variables = { 0 };
	char path[32];

	snprintf(path, sizeof path, "/proc/%d/environ", (int)pid);
	buf_add_char(&variables, '\0');

	bool found = io_read_file(path, &variables, 16 * MIB) &&
		     memmem(variables.data, variables.len, level, sizeof level - 1);

	buf_free(&variables);
	return found;
}

struct process_id process_top_make(void)
{
	struct process_id top = make_from(getppid());

	/* A recipe has MAKELEVEL. What $(shell) starts may lack it, but is a child of make. */
	if (!setting_text("MAKELEVEL") && top.pid != getppid())
		return (struct process_id){ 0 };
	while (top.pid && is_sub_make(top.pid)) {
		struct process_id above = make_from(examine(top.pid).parent);

		if (!above.pid)
			break;
		top = above;
	}
	return top;
}

enum kinship process_descends(pid_t pid, pid_t ancestor)
{
	if (pid == ancestor)
		return KIN_YES;
	pid = examine(pid).parent;
	if (pid < 0)
		return KIN_UNKNOWN;
	/* A process further up may be hidden from us, but then it is another user's. */
	while (pid > 0 && pid != ancestor)
		pid = examine(pid).parent;
	return pid > 0 ? KIN_YES : KIN_NO;
}
