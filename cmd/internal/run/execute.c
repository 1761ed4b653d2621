#include "run/execute.h"

#include "base/terminal.h"
#include "known/variables.h"
#include "run/keyboard.h"
#include "run/relay.h"
#include "run/run_lock.h"
#include "run/stdin_rest.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* What stands between the input and the command, to learn whether it is read. */
struct input_watch {
	struct stdin_pipe pipe;
	int copy; /* of a file that others have begun to read, or -1 */
	struct keyboard keyboard;
};

static struct child plain_child(const struct task *task, const struct input *input)
{
	const struct key_spec *spec = &task->options->key;
	bool nothing = input->kind == INPUT_NONE && !input->keeps_terminal &&
		       !spec->policy.keeps_input && (spec->no_input || !task->options->verbatim);

	return (struct child){ .program = task->program,
			       .argv = spec->argv.items,
			       .fds = { nothing ? CHILD_NULL : input->fd, task->fds[STREAM_OUT],
					task->fds[STREAM_ERR] } };
}

/* Set *fd to what the command is to have in place of the input itself, if anything. */
static bool watch_input(const struct execution *execution, struct input_watch *watch, int *fd)
{
	const struct key_spec *spec = &execution->task->options->key;
	struct input *input = execution->input;

	if (input->kind == INPUT_STREAM && (execution->key || input->size)) {
		if (!stdin_pipe_open(&watch->pipe, input, execution->spool))
			return false;
		*fd = watch->pipe.pipe.read;
	}
	if (execution->key && input_is_partly_read(input) &&
	    (watch->copy = stdin_rest_copy(input)) >= 0)
		*fd = watch->copy;
	if (execution->unattended && input->keeps_terminal && !keyboard_stand_in(&watch->keyboard))
		return false;
	if (execution->key && (spec->trace || (!spec->no_input && !input->demanded)))
		keyboard_watch(&watch->keyboard, input->keeps_terminal);
	return true;
}

/* From the returned time on, a write to any input leaves a later stamp. */
static nanos mark_start(const struct key *key, const struct input *input)
{
	nanos now = clock_now();

	if (key && key_spec_discovers(key->layout->spec))
		clock_pass(now);
	else if (key)
		clock_pass(LARGER(key->last_change,
				  input->kind == INPUT_FILE ? input->stamp.changed : 0));
	return now;
}

static void open_tracer(const struct execution *execution, const struct input_watch *watch,
			struct recording *recording)
{
	const struct task *task = execution->task;

	recording->trace_options = (struct trace_options){
		.root = workspace_base(&task->layout.workspace),
		.excludes = &task->layout.excludes,
		.for_cache = true,
		.watches_input = task->options->key.policy.keeps_input,
		/* Input that has been taken cannot be given again. */
		.can_start_again = execution->input->kind != INPUT_FILE && !watch->pipe.input,
	};
	recording->tracer = tracer_open(&recording->trace_options, &recording->untraced);
}

static struct relay relay_for(const struct execution *execution, struct recording *recording)
{
	const struct task *task = execution->task;
	const struct key_spec *spec = &task->options->key;
	const bool streams_meet = io_same_file(task->fds[STREAM_OUT], task->fds[STREAM_ERR]);
	struct relay relay = { .capture = execution->key ? &recording->capture : NULL,
			       .outlast_reader = task->options->finish,
			       .tracer = recording->tracer,
			       .keeps_order = streams_meet || spec->policy.keeps_order };

	for (size_t i = 0; i < STREAM_COUNT; i++)
		relay.tty[i] = spec->tty || (spec->policy.keeps_terminals && isatty(task->fds[i]));
	/* Both streams share one terminal, since such a result is replayed only to terminals. */
	relay.shares_tty = spec->policy.keeps_terminals && streams_meet && relay.tty[STREAM_OUT];
	return relay;
}

static void attend(const struct execution *execution, struct relay *relay,
		   struct input_watch *watch)
{
	for (;;) {
		struct pollfd wanted = stdin_pipe_watch(&watch->pipe);

		if (!relay_step(relay, &wanted,
				execution->lock->fd < 0 ? FOREVER : clock_steady() + LOCK_BEAT))
			return;
		if (wanted.revents)
			stdin_pipe_step(&watch->pipe);
		keyboard_tend(&watch->keyboard);
		run_lock_tend(execution->lock, execution->key, execution->input, &watch->pipe);
	}
}

/* See trace/untraceable.h. What the command has printed once is not shown a second time. */
static bool start_again_untraced(const struct execution *execution, struct relay *relay,
				 const struct child *child, struct recording *recording)
{
	struct relay again = relay_for(execution, recording);

	relay_finish(relay);
	again.tracer = NULL;
	for (size_t i = 0; i < STREAM_COUNT; i++)
		again.already_shown[i] = relay->streams[i].size;
	*relay = again;
	return relay_start(relay, child);
}

static struct input_record settle_stream(const struct execution *execution, struct stdin_pipe *pipe,
					 int status)
{
	enum stdin_pipe_result result = stdin_pipe_finish(
		pipe, execution->key && execution->task->options->statuses[status]);

	if (result == STDIN_PIPE_PART_READ)
		stdin_usage_note(execution->task->cache, execution->key,
				 (struct stdin_usage){ .kind = STDIN_READS_PART });
	return (struct input_record){
		.known = result == STDIN_PIPE_KEYED || result == STDIN_PIPE_IGNORED,
		.id = result == STDIN_PIPE_KEYED ? execution->input->id
						 : input_id_without(USE_IGNORED),
		.consumed = pipe->consumed,
		.error = pipe->error,
	};
}

static struct input_record settle_file(const struct execution *execution, int copy,
				       const struct capture *capture)
{
	const struct input *input = execution->input;
	bool used = copy < 0 || stdin_rest_settle(copy, input);

	for (size_t i = 0; !used && i < STREAM_COUNT; i++)
		used = stdin_rest_size_matters(input, execution->key,
					       buf_span(&capture->streams[i].bytes));
	if (!used)
		return (struct input_record){ .known = true, .id = input_id_without(USE_UNREAD) };

	off_t now = lseek(input->fd, 0, SEEK_CUR);
	struct input_record record = { .known = now >= (off_t)input->start,
				       .id = input->id,
				       .consumed = (uint64_t)now - input->start };

	if (execution->key && input_is_partly_read(input) && !record.consumed)
		record.known = input_sum_positioned(input, &record.id);
	return record;
}

static void record_end(const struct execution *execution, struct relay *relay,
		       struct input_watch *watch, nanos started, struct recording *recording)
{
	recording->duration = clock_steady() - started;
	relay_finish(relay);
	recording->ending = relay->ending;
	recording->output_error = relay->streams[STREAM_OUT].error;
	recording->cut = relay->cut;
	recording->left_running = relay->left_running;
	if (watch->pipe.input)
		recording->input = settle_stream(execution, &watch->pipe, relay->ending.status);
	else if (execution->input->kind == INPUT_FILE)
		recording->input = settle_file(execution, watch->copy, &recording->capture);
	else
		recording->input =
			(struct input_record){ .known = true, .id = execution->input->id };
	recording->input.took =
		watch->pipe.ended ? watch->pipe.ended - started : recording->duration;
	recording->input.read_terminal = keyboard_was_read(&watch->keyboard);
}

bool execute(const struct execution *execution, struct recording *recording)
{
	const struct task *task = execution->task;
	struct input_watch watch = { .pipe = STDIN_PIPE_NONE,
				     .copy = -1,
				     .keyboard = KEYBOARD_NONE };
	struct child child = plain_child(task, execution->input);

	if (task->options->key.tty)
		variables_disable_pagers();
	*recording = (struct recording){ .capture.cache = task->cache };
	collect_prepare(&recording->collection, &task->layout, task->options->restore.hardlinks);

	bool ok = watch_input(execution, &watch, &child.fds[STDIN_FILENO]);

	if (ok && execution->key && task->options->key.trace)
		open_tracer(execution, &watch, recording);
	recording->time = mark_start(ok ? execution->key : NULL, execution->input);

	struct relay relay = relay_for(execution, recording);
	nanos started = clock_steady();

	ok = ok && relay_start(&relay, &child);
	if (ok)
		attend(execution, &relay, &watch);
	if (ok && recording->tracer && tracer_wants_rerun(recording->tracer)) {
		ok = start_again_untraced(execution, &relay, &child, recording);
		if (ok)
			attend(execution, &relay, &watch);
	}
	if (ok)
		record_end(execution, &relay, &watch, started, recording);
	stdin_pipe_close(&watch.pipe);
	io_close(&watch.copy);
	keyboard_close(&watch.keyboard);
	return ok;
}

void recording_free(struct recording *recording)
{
	tracer_close(&recording->tracer);
	buf_free(&recording->untraced);
	collect_free(&recording->collection);
	capture_free(&recording->capture);
}

void execute_in_place(const struct task *task, const struct input *input)
{
	const struct child child = plain_child(task, input);
	struct collection collection = { 0 };

	/* The command must not write through an output that is a hard link to a blob. */
	collect_prepare(&collection, &task->layout, task->options->restore.hardlinks);
	collect_free(&collection);
	child_exec(&child);
}
