/* The tracer as callers see it: a watch, whose events go to a model. model.h has the overview. */
#include "trace/judge/trace.h"

#include "base/diag.h"
#include "base/mem.h"
#include "base/signals.h"
#include "trace/judge/observe.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>

struct tracer {
	struct model model; /* first, so that an event can get from there to the options */
	const struct trace_options *options;
};

static bool start_model(struct tracer *tracer, struct buf *why)
{
	const struct trace_options *options = tracer->options;
	struct watch *watch = tracer->model.watch;
	const bool ok = model_init(&tracer->model, options->root, options->excludes, why);

	observations_init(&tracer->model);
	tracer->model.watch = watch;
	tracer->model.for_cache = options->for_cache;
	tracer->model.can_start_again = options->can_start_again;
	return ok;
}

static void on_killed(struct model *model, int signal)
{
	model_incomplete(model, "one of its processes was killed by signal %d", signal);
	model->report.unsettled = true;
}

static void on_interrupted(struct model *model)
{
	model_incomplete(model, "a signal interrupted a call while it waited for the tracer");
	model->report.unsettled = true;
}

static void on_met_other_file(struct model *model, const struct node *node)
{
	if (!node->notes->in_tool_cache && !model_excludes(model, node))
		model_unsettled(model, node->before.path);
}

static void on_lost_track(struct model *model, const char *why)
{
	model_incomplete(model, "%s", why);
}

/* This reason displaces any other, since the caller acts on it. */
static void on_in_the_way(struct model *model, const char *why)
{
	if (model->report.untraceable)
		return;
	model->report.untraceable = true;
	buf_set(&model->report.incomplete, "%s", why);
}

static void on_out_of_memory(struct model *model)
{
	struct buf unused = { 0 };

	observations_free(model);
	model_free(model);
	start_model((struct tracer *)model, &unused);
	buf_free(&unused);
	on_in_the_way(model, "the tracer ran out of memory");
}

/* A file that the run emptied before it read any of it will be emptied again. */
static bool can_be_written_again(const struct node *node)
{
	if (node->before.type == FILE_MISSING)
		return !node->notes->appended || !node->parent ||
		       node->parent->before.type != FILE_DIRECTORY;
	return node->before.type == FILE_REGULAR && node->notes->emptied && !node->notes->asked &&
	       node->notes->change.kind != DEP_EDIT;
}

/* Whether the run has done nothing so far that starting it again would do twice. */
static bool can_undo(const struct model *model)
{
	if (!model->can_start_again)
		return false;
	if (model->report.incomplete.len || model->report.volatility.len)
		return false;
	for (size_t i = 0; i < model->tree.nodes.len; i++)
		if (model->tree.nodes.items[i]->written &&
		    !can_be_written_again(model->tree.nodes.items[i]))
			return false;
	return true;
}

/* Another job may be about to use a directory that it could as well have made. */
static bool outlasts_undoing(const struct node *node)
{
	return node->notes->change.kind == DEP_MKDIR;
}

static const struct events receivers = {
	.will_look = on_will_look,
	.will_open = on_will_open,
	.passed = on_passed,
	.met_kernel_file = on_met_kernel_file,
	.read_own_state = on_read_own_state,
	.missed = on_missed,
	.examined = on_examined,
	.entered = on_entered,
	.opened = observe_opened,
	.listed = on_listed,
	.locked = on_locked,
	.read_attributes = on_read_attributes,
	.ran = observe_ran,
	.started = observe_started,
	.opened_to_write = on_opened_to_write,
	.made = on_made,
	.removed = on_removed,
	.renamed = on_renamed,
	.modified = on_modified,
	.set_attribute = on_set_attribute,
	.set_times = on_set_times,
	.set_owner = on_set_owner,
	.made_socket = on_made_socket,
	.connected = on_connected,
	.addressed = on_addressed,
	.listened = on_listened,
	.drew = on_drew,
	.read_clock = on_read_clock,
	.asked_variable = on_asked_variable,
	.asked_credentials = on_asked_credentials,
	.asked_limit = on_asked_limit,
	.asked_system_name = on_asked_system_name,
	.asked_free_space = on_asked_free_space,
	.used_descriptor = on_used_descriptor,
	.read_terminal = on_read_terminal,
	.called_outside = on_called_outside,
	.acted_on_stranger = on_acted_on_stranger,
	.killed = on_killed,
	.interrupted = on_interrupted,
	.met_other_file = on_met_other_file,
	.lost_track = on_lost_track,
	.in_the_way = on_in_the_way,
	.out_of_memory = on_out_of_memory,
	.can_undo = can_undo,
	.outlasts_undoing = outlasts_undoing,
};

/* What a process does on its way to an exec is a shell's kind of work. */
static struct program_notes shell_notes = { .behaviour.kind = KIND_SHELL };
static struct program between_programs = { .notes = &shell_notes };

struct tracer *tracer_open(const struct trace_options *options, struct buf *why)
{
	struct tracer *tracer = mem_array(1, sizeof *tracer);
	struct model *model = &tracer->model;

	tracer->options = options;
	if (start_model(tracer, why)) {
		model->watch = watch_open(
			&(struct watch_options){ .events = &receivers,
						 .model = model,
						 .tree = &model->tree,
						 .between_programs = &between_programs,
						 .watches_input = options->watches_input });
		if (model->watch)
			return tracer;
		buf_set(why, "cannot trace: %s", strerror(errno));
	}
	tracer_close(&tracer);
	return NULL;
}

void tracer_close(struct tracer **tracer)
{
	if (!*tracer)
		return;
	watch_close((*tracer)->model.watch);
	observations_free(&(*tracer)->model);
	model_free(&(*tracer)->model);
	free(*tracer);
	*tracer = NULL;
}

void tracer_treat_as_file(struct tracer *tracer, int pipe)
{
	watch_treat_as_file(tracer->model.watch, pipe);
}

static void note_untraced(struct model *model, const struct child *child, const char *problem)
{
	model_incomplete(model, "cannot trace: %s", problem);
	model->report.untraced = true;
	if (!model->for_cache)
		diag_warn("%s: %s; running untraced", child->argv[0],
			  model->report.incomplete.data);
}

pid_t tracer_start(struct tracer *tracer, const struct child *child)
{
	struct model *model = &tracer->model;
	const char *problem = watch_obstacle();

	for (char *const *word = child->argv; *word; word++)
		buf_format(&model->findings.texts, "%s\n", *word);
	if (!problem && watch_is_privileged(child->program)) {
		problem = "it is setuid or setgid";
		model->report.untraceable = true;
	}
	if (problem) {
		note_untraced(model, child, problem);
		return child_start(child);
	}

	/* From here on, no write can leave a file with the stamp that it has now. */
	model->started = clock_now();
	clock_pass(model->started);

	const pid_t command = watch_start(model->watch, child, &problem);

	if (problem)
		note_untraced(model, child, problem);
	return command;
}

int tracer_fd(const struct tracer *tracer)
{
	return watch_fd(tracer->model.watch);
}

void tracer_serve(struct tracer *tracer, short events)
{
	watch_serve(tracer->model.watch, events);
}

void tracer_finish(struct tracer *tracer, struct ending ending)
{
	watch_finish(tracer->model.watch, ending);
}

bool tracer_wants_rerun(const struct tracer *tracer)
{
	return watch_has_undone(tracer->model.watch);
}

/* Note each output that has changed more often than the run explains. */
static void check_other_writers(struct model *model)
{
	watch_count_changes(model->watch);
	for (size_t i = 0; i < model->tree.nodes.len; i++) {
		const struct node *node = model->tree.nodes.items[i];

		if (node->changes_reported > node->changes_caused && !node->notes->ignored &&
		    !node->notes->appended)
			model_unsettled(model, node->before.path);
	}
}

bool tracer_was_in_the_way(const struct tracer *tracer, struct buf *why)
{
	if (tracer->model.report.untraceable)
		buf_set(why, "%s", tracer->model.report.incomplete.data);
	return tracer->model.report.untraceable;
}

struct model *tracer_conclude(struct tracer *tracer)
{
	conclude(&tracer->model);

	check_other_writers(&tracer->model);
	return &tracer->model;
}

struct report tracer_take_report(struct tracer *tracer)
{
	struct report report = tracer_conclude(tracer)->report;

	tracer->model.report = (struct report){ 0 };
	return report;
}

bool tracer_outputs_held_still(struct tracer *tracer, struct buf *why)
{
	struct model *model = &tracer->model;

	check_other_writers(model);
	return !model->report.unsettled || buf_fail(why, "%s", model->report.incomplete.data);
}

struct ending tracer_attend(struct tracer *tracer, pid_t command)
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
