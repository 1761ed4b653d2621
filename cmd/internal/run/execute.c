#include "run/execute.h"

#include "base/terminal.h"
#include "known/variables.h"
#include "stdin/stdin.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static struct child plain_child(const struct task *task, const struct input *input)
{
	const struct key_spec *spec = &task->options->key;
	const int fd = input_child_fd(input, spec, task->options->verbatim);

	return (struct child){ .program = task->program,
			       .argv = spec->argv.items,
			       .fds = { fd, task->fds[STREAM_OUT], task->fds[STREAM_ERR] } };
}

/* Return the time of the start. From then on, a write to any input leaves a later stamp. */
static nanos start_time(const struct key *key, const struct input *input)
{
	nanos now = clock_now();

	if (!key)
		return now;
	if (key_spec_discovers(key->layout->spec))
		clock_pass(now);
	else if (input->kind == INPUT_FILE)
		clock_pass(LARGER(key->last_change, input->stamp.changed));
	else
		clock_pass(key->last_change);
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
		.can_start_again = input_watch_can_repeat(watch),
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
		struct pollfd wanted = input_watch_event(watch);

		if (!relay_step(relay, &wanted,
				execution->lock->fd < 0 ? FOREVER : clock_steady() + LOCK_BEAT))
			return;
		input_watch_step(watch, wanted.revents);
		run_lock_tend(execution->lock, execution->key, execution->input, &watch->pipe);
	}
}

/* Run a command again that the tracer had to stop. What the command has printed once is not shown a
 * second time. */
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

static void record_end(const struct execution *execution, struct relay *relay,
		       struct input_watch *watch, nanos started, struct recording *recording)
{
	recording->duration = clock_steady() - started;
	relay_finish(relay);
	recording->ending = relay->ending;
	recording->output_error = relay->streams[STREAM_OUT].error;
	recording->cut = relay->cut;
	recording->left_running = relay->left_running;

	struct watched_end end = {
		.started = started,
		.duration = recording->duration,
		.status_is_stored = execution->task->options->statuses[relay->ending.status]
	};

	for (size_t i = 0; i < STREAM_COUNT; i++)
		end.printed[i] = buf_span(&recording->capture.streams[i].bytes);
	recording->input = input_watch_finish(watch, &end);
}

static bool run_watched(const struct execution *execution, const struct child *child,
			struct input_watch *watch, struct recording *recording)
{
	if (execution->key && execution->task->options->key.trace)
		open_tracer(execution, watch, recording);
	recording->time = start_time(execution->key, execution->input);

	struct relay relay = relay_for(execution, recording);
	nanos started = clock_steady();

	if (!relay_start(&relay, child))
		return false;
	attend(execution, &relay, watch);
	if (recording->tracer && tracer_wants_rerun(recording->tracer)) {
		if (!start_again_untraced(execution, &relay, child, recording))
			return false;
		attend(execution, &relay, watch);
	}
	record_end(execution, &relay, watch, started, recording);
	return true;
}

bool execute(const struct execution *execution, struct recording *recording)
{
	const struct task *task = execution->task;
	struct input_watch watch = { .input = execution->input,
				     .spool = execution->spool,
				     .key = execution->key,
				     .cache = task->cache,
				     .unattended = execution->unattended };
	struct child child = plain_child(task, execution->input);

	if (task->options->key.tty)
		variables_disable_pagers();
	*recording = (struct recording){ .capture.cache = task->cache };
	collect_prepare(&recording->collection, &task->layout, task->options->restore.hardlinks);

	bool ok = input_watch_open(&watch, &child.fds[STDIN_FILENO]);

	if (ok)
		ok = run_watched(execution, &child, &watch, recording);
	input_watch_close(&watch);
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

struct gts_sum run_lock_name(const struct key *key, const struct input *input)
{
	struct input_id id = input_id_so_far(input);

	return entry_key_stem(buf_span(&key->pairs), &id);
}

bool run_lock_take(struct lock *lock, struct cache *cache, const struct key *key,
		   const struct input *input, bool patient)
{
	struct gts_sum name = run_lock_name(key, input);
	bool busy = lock_try(lock, cache, name) == LOCK_BUSY;

	if (busy && patient)
		lock_wait(lock, cache, name, input->kind == INPUT_STREAM ? input->fd : -1);
	lock->provisional = !input->whole;
	return busy;
}

/*
 * While it is not known whether the command reads its pipe, callers with any input wait on one
 * lock. Once it does read, only those with the same input should, and that is known at its end.
 */
static void narrow(struct lock *lock, const struct key *key, const struct input *input)
{
	struct lock narrower = LOCK_NONE;

	if (input->whole)
		lock_try(&narrower, lock->cache, run_lock_name(key, input));
	if (input->whole && input->size)
		stdin_usage_note(lock->cache, key,
				 (struct stdin_usage){ .kind = STDIN_READS, .size = input->size });
	lock_release(lock);
	*lock = narrower;
}

void run_lock_tend(struct lock *lock, const struct key *key, const struct input *input,
		   const struct stdin_pipe *stdin_pipe)
{
	if (lock->fd >= 0 && lock->provisional && stdin_pipe->moved &&
	    (input->whole || clock_steady() - stdin_pipe->moved > LOCK_BEAT))
		narrow(lock, key, input);
	lock_beat(lock, stdin_pipe->state == STDIN_PIPE_SILENT ? input->stamp.inode : 0);
}
