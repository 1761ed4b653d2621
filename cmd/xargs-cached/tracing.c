#include "tracing.h"

#include "base/program.h"
#include "trace/judge/result.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Returns the tracer's path, which the caller frees; or NULL. */
static char *prepare(const struct layout *layout, const char *folder, int *report,
		     struct strvec *argv)
{
	char *tracer = program_sibling("trace-deps");

	*report = tracer ? scratch_file_open(-1) : -1;
	if (*report < 0) {
		free(tracer);
		return NULL;
	}
	traced_argv(layout, *report, argv);
	if (folder) {
		strvec_add(argv, "--exclude");
		strvec_add(argv, folder);
	}
	strvec_add(argv, "--");
	return tracer;
}

bool tracing_start(struct job *job, const struct layout *layout, const char *program,
		   const char *folder, char *const *argv, int *report)
{
	struct strvec words = { 0 };
	char *tracer = prepare(layout, folder, report, &words);

	strvec_add_all(&words, argv);

	bool started = job_start(job, tracer ? tracer : program, words.items, LARGER(*report, 0));

	strvec_free(&words);
	free(tracer);
	return started;
}

bool tracing_is_possible(const struct layout *layout, const char *program, struct buf *why)
{
	struct strvec words = { 0 };
	struct report report = { 0 };
	struct stat st;
	int fd;
	char *tracer = prepare(layout, NULL, &fd, &words);

	strvec_add(&words, tracer ? tracer : "");
	strvec_add(&words, "--version");

	pid_t pid =
		tracer ? child_start(&(struct child){ .program = tracer,
						      .argv = words.items,
						      .fds = { CHILD_NULL, CHILD_NULL, CHILD_NULL },
						      .extra = fd })
		       : -1;

	if (pid > 0)
		child_wait(pid);
	report_read(&report, fd);

	bool possible = (!report.untraced || buf_fail(why, "%s", report.incomplete.data)) &&
			(stat(program, &st) != 0 || !(st.st_mode & (S_ISUID | S_ISGID)) ||
			 buf_fail(why, "cannot trace: it is setuid or setgid"));

	/* Started directly, a program that cannot run at all fails in the usual way. */
	if (possible && loader_interpreter(program, why) && access(why->data, X_OK) != 0)
		possible = buf_fail(why, "cannot trace: its interpreter is missing");
	report_free(&report);
	strvec_free(&words);
	io_close(&fd);
	free(tracer);
	return possible;
}
