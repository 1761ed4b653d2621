/* trace-deps: run a command, and report the files that it read and wrote. */
#include "base/diag.h"
#include "base/mem.h"
#include "base/program.h"
#include "base/quote.h"
#include "base/signals.h"
#include "known/formats.h"
#include "run/output.h"
#include "trace/judge/observe.h"
#include "trace/judge/trace.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum format {
	FORMAT_LIST,
	FORMAT_MAKE,
	FORMAT_JSON,
	FORMAT_COUNT,
};

enum event {
	EVENT_EXEC,
	EVENT_READ,
	EVENT_STAT,
	EVENT_ABSENT,
	EVENT_LIST,
	EVENT_WRITE,
	EVENT_RENAME,
	EVENT_REMOVE,
	EVENT_COUNT,
};

static const char *const event_names[EVENT_COUNT] = { "exec", "read",  "stat",   "absent",
						      "list", "write", "rename", "remove" };

static enum format format_named(const char *name)
{
	static const char *const names[FORMAT_COUNT] = { "list", "make", "json" };
	enum format format = FORMAT_LIST;

	while (format < FORMAT_COUNT && strcmp(names[format], name) != 0)
		format++;
	return format;
}

/* Whether the result rests on anything about a node as it was. */
static bool was_looked_at(const struct node *node)
{
	if (node->notes->needs || node->notes->blocked)
		return true;
	if (!node->written)
		return node->notes->excusable != 0;
	return node->notes->change.kind == DEP_EDIT || node->notes->after.type == FILE_MISSING;
}

static bool was_renamed(const struct node *node)
{
	if (!node->notes->changed || node->before.type == FILE_MISSING)
		return false;
	return node->notes->renamed_to && node->notes->renamed_to->notes->changed;
}

static bool shows_event(const struct node *node, enum event event)
{
	const struct node_notes *notes = node->notes;
	const bool is_file = node->before.type == FILE_REGULAR;

	switch (event) {
	case EVENT_EXEC:
		return is_file && notes->executed;
	case EVENT_READ:
		return is_file && notes->read && !notes->executed;
	case EVENT_STAT:
		if (node->before.type == FILE_MISSING || notes->names)
			return false;
		if (is_file && (notes->read || notes->executed))
			return false;
		return was_looked_at(node);
	case EVENT_ABSENT:
		if (node->written || node->fresh)
			return false;
		return node->before.type == FILE_MISSING && was_looked_at(node);
	case EVENT_LIST:
		return notes->names != NULL;
	case EVENT_WRITE:
		return notes->changed && notes->after.type != FILE_MISSING;
	case EVENT_RENAME:
		return was_renamed(node);
	default:
		return notes->changed && notes->after.type == FILE_MISSING && !was_renamed(node);
	}
}

static bool has_event(const struct model *model, const struct node *node, enum event event)
{
	return shows_event(node, event) && !model_excludes(model, node);
}

/* Step through the nodes that have an event, with *at at 0 to begin. NULL at the end. */
static const struct node *next_with(const struct model *model, enum event event, size_t *at)
{
	while (*at < model->tree.nodes.len)
		if (has_event(model, model->tree.nodes.items[(*at)++], event))
			return model->tree.nodes.items[*at - 1];
	return NULL;
}

static void add_field(struct buf *out, const char *before, const char *text)
{
	buf_add_string(out, before);
	quote_display(out, span_of(text));
}

/* One run by itself cannot confirm anything, so a draw that was seen is volatile too. */
static const struct buf *volatility_of(const struct model *model)
{
	if (model->report.volatility.len)
		return &model->report.volatility;
	return &model->observations->draw;
}

static void add_remark(struct buf *out, const char *label, const struct buf *remark)
{
	if (!remark->len)
		return;
	add_field(out, label, remark->data);
	buf_add_char(out, '\n');
}

static void format_list(struct buf *out, const struct model *model)
{
	const struct node *node;

	for (enum event event = EVENT_EXEC; event < EVENT_COUNT; event++) {
		for (size_t at = 0; (node = next_with(model, event, &at));
		     buf_add_char(out, '\n')) {
			buf_add_string(out, event_names[event]);
			add_field(out, "\t", model_local_path(model, node));
			if (event == EVENT_RENAME)
				add_field(out, "\t",
					  model_local_path(model, node->notes->renamed_to));
		}
	}
	add_remark(out, "volatile\t", volatility_of(model));
	add_remark(out, "unconfirmed\t", &model->report.doubt);
	add_remark(out, "incomplete\t", &model->report.incomplete);
}

static void add_json_remark(struct buf *out, const char *label, const struct buf *remark)
{
	buf_add_string(out, label);
	if (remark->len)
		quote_json(out, buf_span(remark));
	else
		buf_add_string(out, "null");
}

static void format_json(struct buf *out, const struct model *model)
{
	const struct node *node;

	buf_add_char(out, '{');
	for (enum event event = EVENT_EXEC; event < EVENT_COUNT; event++) {
		const char *comma = "";

		buf_format(out, "\"%s\":[", event_names[event]);
		for (size_t at = 0; (node = next_with(model, event, &at)); comma = ",") {
			buf_format(out, "%s%s", comma, event == EVENT_RENAME ? "[" : "");
			quote_json(out, span_of(model_local_path(model, node)));
			if (event != EVENT_RENAME)
				continue;
			buf_add_char(out, ',');
			quote_json(out, span_of(model_local_path(model, node->notes->renamed_to)));
			buf_add_char(out, ']');
		}
		buf_add_string(out, "],");
	}
	add_json_remark(out, "\"volatile\":", volatility_of(model));
	if (model->report.doubts)
		add_json_remark(out, ",\"unconfirmed\":", &model->report.doubt);
	add_json_remark(out, ",\"incomplete\":", &model->report.incomplete);
	buf_add_string(out, "}\n");
}

static void add_word(struct buf *out, const char *before, const char *path, const char *after)
{
	size_t len = out->len;

	buf_add_string(out, before);
	if (!strpbrk(path, ";=%|()*?[") && depfile_quote(out, path, true)) {
		buf_add_string(out, after);
		return;
	}
	buf_resize(out, len);
	diag_warn("%s: make cannot name it; left out", path);
}

static void add_prerequisites(struct buf *out, const struct model *model, const char *before,
			      const char *after)
{
	static const enum event inputs[] = { EVENT_EXEC, EVENT_READ, EVENT_LIST };
	const struct node *node;

	for (size_t i = 0; i < COUNT(inputs); i++)
		for (size_t at = 0; (node = next_with(model, inputs[i], &at));)
			if (!node->notes->changed)
				add_word(out, before, model_local_path(model, node), after);
}

/* Each prerequisite gets an empty rule too, so that make goes on when one is removed. */
static void format_make(struct buf *out, const struct model *model, const char *target)
{
	const struct node *node;

	for (size_t at = 0; (node = next_with(model, EVENT_WRITE, &at));)
		if (node->notes->after.type != FILE_DIRECTORY)
			add_word(out, out->len ? " " : "", model_local_path(model, node), "");
	if (!out->len)
		add_word(out, "", target, "");
	buf_add_char(out, ':');
	add_prerequisites(out, model, " \\\n ", "");
	buf_add_char(out, '\n');
	add_prerequisites(out, model, "", ":\n");
	add_remark(out, "# volatile: ", volatility_of(model));
	add_remark(out, "# unconfirmed: ", &model->report.doubt);
	add_remark(out, "# incomplete: ", &model->report.incomplete);
}

static void format_report(struct buf *out, const struct model *model, enum format format,
			  const char *target)
{
	if (format == FORMAT_LIST)
		format_list(out, model);
	else if (format == FORMAT_JSON)
		format_json(out, model);
	else
		format_make(out, model, target);
}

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
		command_ending = tracer_attend(tracer, command);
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
