#include "known/make.h"

#include "base/setting.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool make_is_builder(const char *name)
{
	/* The last three are what some distributions call them. */
	return words_match(GNU_MAKES " " NINJAS " gnumake make-[0-9]* ninja-build", name);
}

void make_add_inherited_variables(struct strvec *names)
{
	strvec_add(names, "MAKEFLAGS");
	strvec_add(names, "MAKELEVEL");
}

bool make_is_flags_variable(const char *name)
{
	return words_match("MAKEFLAGS MFLAGS", name);
}

bool make_is_job_flag(const char *word)
{
	return words_match("-j* -l* --jobserver-* --", word);
}

bool make_is_job_argument(const char *word)
{
	return words_match("-j* --jobs* --parallel* [0-9]*", word);
}

bool make_is_above(void)
{
	return setting_text("MAKELEVEL") != NULL;
}

/* Where some text first stands in make's options, or NULL. */
static const char *find_flag(const char *text)
{
	const char *flags = setting_text("MAKEFLAGS");

	return flags ? strstr(flags, text) : NULL;
}

bool make_is_parallel(void)
{
	return find_flag("-j") != NULL;
}

/* What follows the = of the option for the jobserver: two descriptors, or fifo:PATH. */
static const char *jobserver(void)
{
	const char *option = find_flag("--jobserver-");

	if (!option)
		return "";

	const char *equals = strchr(option, '=');

	return equals ? equals + 1 : "";
}

bool make_is_jobserver_fd(int fd)
{
	char *end;
	long reader = strtol(jobserver(), &end, 10);

	if (*end != ',')
		return false;
	return fd == reader || fd == strtol(end + 1, NULL, 10);
}

bool make_is_jobserver_path(const char *path)
{
	const char *text = jobserver();
	struct span value = span_from(text, strcspn(text, " "));

	if (!span_starts(value, "fifo:"))
		return false;
	return span_equal(span_after(value, strlen("fifo:")), span_of(path));
}

/* The nearest make among a process and its ancestors. */
static struct process_id nearest_from(pid_t pid)
{
	while (pid > 0) {
		struct process_info process = process_examine(pid);

		if (words_match(GNU_MAKES, process.name))
			return (struct process_id){ .pid = pid, .started = process.started };
		pid = process.parent;
	}
	return (struct process_id){ 0 };
}

pid_t make_nearest(void)
{
	return nearest_from(getppid()).pid;
}

struct process_id make_outermost(void)
{
	struct process_id top = nearest_from(getppid());

	/* A recipe has MAKELEVEL. What $(shell) starts may lack it, but is a child of make. */
	if (!make_is_above() && top.pid != getppid())
		return (struct process_id){ 0 };
	/* A make that was started with that variable has another above it. */
	while (top.pid && process_has_variable(top.pid, "MAKELEVEL")) {
		struct process_id above = nearest_from(process_examine(top.pid).parent);

		if (!above.pid)
			break;
		top = above;
	}
	return top;
}
