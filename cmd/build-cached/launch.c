#include "build.h"

#include "base/diag.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/program.h"
#include "base/signals.h"
#include "intercept.h"
#include "known/make.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

void launch_clear_hook(void)
{
	const char *list = getenv("LD_PRELOAD");
	char *theirs = list ? mem_string(list) : NULL;

	if (theirs && intercept_unlist(theirs))
		setenv("LD_PRELOAD", theirs, 1);
	else
		unsetenv("LD_PRELOAD");
	unsetenv(INTERCEPT_VARIABLE);
	free(theirs);
}

static bool is_static(const char *program)
{
	struct buf interpreter = { 0 };
	bool has_interpreter = loader_interpreter(program, &interpreter);

	buf_free(&interpreter);
	return !has_interpreter;
}

void launch_set_hook(const struct session *session, const char *program)
{
	const struct settings *settings = &session->settings;
	const char *theirs = getenv("LD_PRELOAD"), *prefix = "";
	bool is_builder = make_is_builder(path_base(program));
	struct buf value = { 0 };

	if (!loader_takes_preload(".", program)) {
		if (is_builder)
			diag_warn("%s: is linked statically, or for another C library; running "
				  "uncached",
				  program);
		/* A static program gets the hook all the same, since it just hands it on. */
		if (!is_static(program))
			return;
	} else if (is_builder) {
		prefix = INTERCEPT_HIDDEN;
	}
	if (theirs)
		buf_format(&value, "%s:", theirs);
	buf_add_string(&value, settings->library);
	setenv("LD_PRELOAD", value.data, 1);
	buf_set(&value, "%s%ld %s %s", prefix, settings->tracer, session->path.data,
		settings->helper);
	setenv(INTERCEPT_VARIABLE, value.data, 1);
	buf_free(&value);
}

/* Report that a program cannot be started, and give the status for that. */
static struct ending failure(const char *program)
{
	diag_errno(program);
	return (struct ending){ .status = program_failure_status(errno) };
}

static struct child plain_child(const char *program, char *const *argv)
{
	return (struct child){ .program = program,
			       .argv = argv,
			       .fds = { STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO } };
}

struct ending launch_and_wait(const char *program, char *const *argv)
{
	const struct child child = plain_child(program, argv);
	pid_t pid = signals_watch(false) ? child_start(&child) : -1;
	struct ending ending = pid < 0 ? failure(program) : child_wait(pid);

	signals_unwatch();
	return ending;
}

struct ending launch_in_place(const char *program, char *const *argv)
{
	const struct child child = plain_child(program, argv);

	child_exec(&child);
	return failure(program);
}
