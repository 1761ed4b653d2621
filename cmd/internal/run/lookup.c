/*
 * From a command to the entry that answers it. Nothing here runs a command or changes an output.
 *
 * The key is made first. What the command does with its input is not known beforehand, so each
 * possibility is a query of its own. match.c answers a query, and plan.c says whether the entry's
 * files could be put back.
 */
#include "run/lookup.h"

#include "base/diag.h"
#include "base/program.h"
#include "known/variables.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

bool lookup_open(struct lookup *lookup, const struct run_options *options, struct cache *cache)
{
	*lookup = (struct lookup){
		.task = { .options = options,
			  .cache = cache,
			  .fds = { options->fds[STREAM_OUT], options->fds[STREAM_ERR] } },
		.input = INPUT_CLOSED,
		.spool = { .fd = -1, .discard = options->mode == RUN_PROBE },
		.match = MATCH_NONE,
	};

	struct layout *layout = &lookup->task.layout;
	bool ok = layout_init(layout, &options->key, cache, &lookup->reason);

	/* A command can run in a directory that has been removed, though it cannot be keyed. */
	if (ok || !layout->workspace.cwd)
		ok = input_open(&lookup->input, &options->key, &lookup->reason);
	if (!ok)
		diag("%s", buf_string(&lookup->reason));
	return ok;
}

void lookup_close(struct lookup *lookup)
{
	match_free(&lookup->match);
	examined_free(&lookup->examined);
	key_free(&lookup->key);
	spool_free(&lookup->spool);
	input_close(&lookup->input);
	layout_free(&lookup->task.layout);
	free(lookup->task.program);
	buf_free(&lookup->reason);
}

/* Advice for a command that cannot be found or run, if it looks like a common mistake. */
static const char *likely_slip(const struct key_spec *spec)
{
	const char *name = spec->argv.items[0];

	if (strchr(name, ' '))
		return " (for a script, use -c)";
	if (strchr(name, '='))
		return " (set a variable before run-cached, and key on it with -e)";
	if (errno == EACCES && spec->depends.len)
		return " (a glob for --depends needs quotes)";
	return "";
}

int lookup_find_program(struct lookup *lookup)
{
	const struct key_spec *spec = &lookup->task.options->key;

	lookup->task.program = program_find(spec->argv.items[0]);
	if (lookup->task.program)
		return 0;
	diag("%s: %s%s", spec->argv.items[0], strerror(errno), likely_slip(spec));
	return program_failure_status(errno);
}

void lookup_start(struct lookup *lookup)
{
	const struct run_options *options = lookup->task.options;

	/* A traced run rests on the environment that the command is given. */
	if (options->key.tty && options->key.trace)
		variables_disable_pagers();
	if (options->bypass)
		buf_set(&lookup->reason, "%s", options->bypass);
	else if (lookup->task.layout.workspace.cwd)
		lookup_make_key(lookup);
}

bool lookup_make_key(struct lookup *lookup)
{
	const struct task *task = &lookup->task;

	examined_free(&lookup->examined);
	key_free(&lookup->key);
	lookup->keyed =
		key_build(&lookup->key, &task->layout, task->program, task->cache, &lookup->reason);
	return lookup->keyed;
}

/* Give up the key, since the input cannot be read. errno says why. */
static bool lose_input(struct lookup *lookup)
{
	lookup->keyed = false;
	return buf_fail(&lookup->reason, "input: %s", strerror(errno));
}

bool lookup_sum_input(struct lookup *lookup)
{
	struct input *input = &lookup->input;

	if (input->kind == INPUT_OTHER) {
		lookup->keyed = false;
		return buf_fail(&lookup->reason,
				"standard input is neither a file, a pipe nor a terminal");
	}
	if (input->kind == INPUT_FILE && !input->whole) {
		if (!input_sum_file(input, lookup->task.cache))
			return lose_input(lookup);
	}
	return lookup->keyed;
}

static bool find_for_input(struct lookup *lookup, struct input_id input, struct remote *remote)
{
	const struct query query = { .task = &lookup->task,
				     .key = &lookup->key,
				     .input = input,
				     .partly_read = input_is_partly_read(&lookup->input),
				     .examined = &lookup->examined,
				     .remote = remote };

	return match_find(&query, &lookup->match);
}

/* A command may ignore a half-read file, use all of it, or read the rest. */
static bool find_for_partly_read(struct lookup *lookup, struct remote *remote)
{
	struct input_id positioned;

	if (find_for_input(lookup, input_id_without(USE_UNREAD), remote))
		return true;
	if (!lookup_sum_input(lookup))
		return false;
	if (input_sum_positioned(&lookup->input, &positioned) &&
	    find_for_input(lookup, positioned, remote))
		return true;
	return find_for_input(lookup, lookup->input.id, remote);
}

/* A parallel make gives a job its own input or an empty pipe, by chance. Try the other case. */
static bool find_for_other_chance(struct lookup *lookup, struct remote *remote)
{
	const struct key_spec *spec = &lookup->task.options->key;
	const bool watches_input = !spec->no_input && !spec->policy.keeps_input;

	/* A quick command may be over before make has closed that pipe. */
	if (watches_input && input_is_withheld_by_chance(&lookup->input)) {
		if (find_for_input(lookup, input_id_without(USE_IGNORED), NULL))
			return true;
	}
	if (!input_is_by_chance(&lookup->input))
		return false;
	return find_for_input(lookup, input_id_without(USE_NONE), remote);
}

/* Read a stream ahead if that is of use. Its writer may change files, so the key is made again. */
static bool find_by_reading_ahead(struct lookup *lookup, struct remote *remote)
{
	struct cache *cache = lookup->task.cache;

	if (lookup->before_reading_ahead)
		lookup->before_reading_ahead();
	if (remote)
		remote_call_one(remote, cache, REMOTE_PULL_HINTS, stdin_usage_id(&lookup->key));
	if (!spool_read_ahead(&lookup->spool, &lookup->input, cache,
			      stdin_usage_recall(cache, &lookup->key)))
		return false;
	if (!lookup_make_key(lookup) || !lookup->input.whole)
		return false;
	return find_for_input(lookup, lookup->input.id, remote);
}

/* Try each way in which the command may treat its input, the cheapest first. */
bool lookup_find(struct lookup *lookup, struct remote *remote)
{
	const struct input *input = &lookup->input;

	if (input_is_partly_read(input))
		return find_for_partly_read(lookup, remote);
	if (!lookup_sum_input(lookup))
		return false;
	if (find_for_other_chance(lookup, remote))
		return true;
	if (input->whole)
		return find_for_input(lookup, input->id, remote);
	if (input_is_untouched(input) &&
	    find_for_input(lookup, input_id_without(USE_IGNORED), remote))
		return true;
	if (lookup->spool.waited)
		return false;
	return find_by_reading_ahead(lookup, remote);
}

void lookup_name_miss(struct lookup *lookup)
{
	if (lookup->match.key.pairs.len)
		return;

	const struct input_id input = input_id_so_far(&lookup->input);

	entry_key_set(&lookup->match.key, buf_span(&lookup->key.pairs), &input, span_of(""));
}

bool lookup_find_key(struct lookup *lookup)
{
	if (lookup_find(lookup, NULL))
		return true;
	/* With no entry to say that the command ignores its pipe, its key is that for reading it.
	 */
	if (lookup->keyed && !lookup->input.whole) {
		spool_fill(&lookup->spool, &lookup->input, lookup->task.cache, FOREVER, UINT64_MAX);
		if (!lookup->input.whole)
			return lose_input(lookup);
		if (lookup_make_key(lookup))
			lookup_find(lookup, NULL);
	}
	if (lookup->keyed)
		lookup_name_miss(lookup);
	return lookup->keyed;
}
