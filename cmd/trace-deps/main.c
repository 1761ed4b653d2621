/* trace-deps: run a command, and report the files that it read and wrote. */
#include "base/diag.h"
#include "base/mem.h"
#include "base/program.h"
#include "base/signals.h"
#include "format.h"
#include "run/output.h"
#include "trace/judge/trace.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct request {
	const char *output, *format, *root;
	struct strvec excludes;
	unsigned report_fd; /* or 0 */
	bool watch_input;
};

static bool write_report(const struct request *request, const struct model *model,
			 struct output *output)
{
	int standard = request->output ? STDOUT_FILENO : STDERR_FILENO;
	struct buf text = { 0 };
	bool ok = true;

	if (request->report_fd) {
		/* run-cached knows a report that is cut short, and keeps the command's status. */
		report_encode(&text, &model->report);
		io_write((int)request->report_fd, buf_span(&text));
	} else {
		format_report(&text, model, format_named(request->format),
			      output->path ? output->path : "traced");
		ok = io_write(output->pending.fd < 0 ? standard : output->pending.fd,
			      buf_span(&text)) &&
		     output_commit(output);
	}
	buf_free(&text);
	return ok || diag_errno(request->output ? request->output : "standard error");
}

static struct ending attend(struct tracer *tracer, pid_t command)
{
	struct ending ending;

	for (bool ended = false; !ended;) {
		struct pollfd watches[] = { { .fd = tracer_fd(tracer), .events = POLLIN },
					    { .fd = signals_fd(), .events = POLLIN } };

		poll(watches, COUNT(watches), -1);
		tracer_serve(tracer, watches[0].revents);
		if (signals_woken()) {
			signals_clear();
			ended = child_poll(command, &ending);
		}
	}
	tracer_finish(tracer, ending);
	return ending;
}

static struct ending command_ending;

/* A cache that gets no report stores nothing, and its caller wants the command's own status. */
static _Noreturn void end_without_report(void)
{
	_exit(child_conclude(command_ending));
}

static struct ending run(const struct request *request, char **argv, struct tracer *tracer,
			 struct output *output)
{
	char *program = program_find(argv[0]);
	const struct child child = { .program = program,
				     .argv = argv,
				     .fds = { STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO } };
	pid_t command = program && signals_watch(false) ? tracer_start(tracer, &child) : -1;

	if (command < 0) {
		diag_errno(argv[0]);
		command_ending.status = program_failure_status(errno);
	} else {
		command_ending = attend(tracer, command);
		if (request->report_fd)
			mem_on_failure(end_without_report);
		if (!write_report(request, tracer_conclude(tracer), output) &&
		    !command_ending.status)
			command_ending.status = STATUS_TROUBLE;
	}
	signals_unwatch();
	free(program);
	return command_ending;
}

static int trace_command(const struct request *request, char **argv)
{
	struct ending ending = { .status = STATUS_TROUBLE };
	struct output output = OUTPUT_NONE;
	struct buf why = { 0 };
	const struct trace_options options = { .root = request->root,
					       .excludes = &request->excludes,
					       .for_cache = request->report_fd > 0,
					       .watches_input = request->watch_input };

	signals_init();

	struct tracer *tracer = tracer_open(&options, &why);

	if (!tracer)
		diag("%s", why.data);
	else if (request->output && strcmp(request->output, "-") != 0 &&
		 !output_open(&output, request->output))
		diag_errno(request->output);
	else
		ending = run(request, argv, tracer, &output);
	output_close(&output);
	tracer_close(&tracer);
	buf_free(&why);
	return child_conclude(ending);
}

static bool options_agree(struct cli *cli, const struct request *request)
{
	if (format_named(request->format) == FORMAT_COUNT)
		return cli_refuse(cli, "--format: '%s' is not list, make or json", request->format);
	if (request->report_fd && fcntl((int)request->report_fd, F_SETFD, FD_CLOEXEC) != 0)
		return cli_refuse(cli, "--report-fd: %s", strerror(errno));
	return *cli->operands || cli_refuse(cli, "no command (try --help)");
}

int main(int argc, char **argv)
{
	struct cli cli = { .name = "trace-deps",
			   .usage = "[options] COMMAND [ARG...]",
			   .about = "Run a command, and report the files that it used.",
			   .examples = "trace-deps -o - cc -c main.c\n",
			   .trouble = STATUS_TROUBLE };
	struct request request = { .format = "list" };
	const struct opt opts[] = {
		{ .letter = 'o',
		  .name = "output",
		  .value = "FILE",
		  .help = "report to FILE, not to standard error",
		  .text = &request.output,
		  .is_path = true },
		{ .name = "format",
		  .value = "FORMAT",
		  .help = "list, make or json",
		  .text = &request.format },
		{ .name = "exclude",
		  .value = "GLOB",
		  .help = "leave matching paths out",
		  .list = &request.excludes,
		  .is_path = true },
		{ .name = "watch-input",
		  .help = "call a run that reads standard input incomplete",
		  .flag = &request.watch_input },
		{ .name = "root",
		  .value = "DIR",
		  .help = "with --report-fd, the top of the project",
		  .text = &request.root,
		  .is_path = true },
		{ .name = "report-fd",
		  .value = "FD",
		  .help = "report to xargs-cached on FD",
		  .count = &request.report_fd },
	};

	(void)argc;
	cli_add(&cli, opts, COUNT(opts));
	if (cli_parse(&cli, argv) && options_agree(&cli, &request))
		cli.status = trace_command(&request, cli.operands);
	strvec_free(&request.excludes);
	return cli_finish(&cli);
}
