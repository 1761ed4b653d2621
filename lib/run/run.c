#include "run/run.h"

#include "base/diag.h"
#include "base/program.h"
#include "cache/trim.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

void run_give_up(struct run *run, int status)
{
	run->verdict = VERDICT_FAILED;
	run->ending = (struct ending){ status };
	run->done = true;
}

static void forget_key(struct run *run)
{
	while (run->leads.len) {
		struct examined *seen = &run->leads.items[--run->leads.len];

		buf_free(&seen->lead);
		buf_free(&seen->pairs);
	}
	files_free(&run->served);
	key_free(&run->key);
}

bool run_rekey(struct run *run)
{
	forget_key(run);
	if (key_build(&run->key, &run->layout, run->program, run->cache, &run->reason))
		return true;
	run->verdict = VERDICT_UNCACHED;
	return false;
}

/* Everything whose failure is the user's to mend, and so stops the run. */
static bool prepare(struct run *run)
{
	const struct run_options *options = run->options;
	const struct key_spec *spec = &options->key;
	bool placed = layout_init(&run->layout, spec, run->cache, &run->reason);

	/* A command can run in a directory that has been removed, though it cannot be keyed. */
	if (!placed && !run->layout.place.cwd)
		run->verdict = VERDICT_UNCACHED;
	else if (!placed)
		return false;
	if (!input_open(&run->input, spec, &run->reason))
		return false;
	if (!options->output || options->probe)
		return true;
	if (!output_open(&run->output, options->output))
		return buf_fail(&run->reason, "%s: %s", options->output, strerror(errno));
	run->fds[STREAM_OUT] = run->output.draft.fd;
	return true;
}

static bool input_can_be_keyed(struct run *run)
{
	struct input *input = &run->input;

	if (input->kind == INPUT_OTHER)
		return buf_fail(&run->reason,
				"standard input is neither a file, a pipe nor a terminal");
	return input->kind != INPUT_FILE || input_is_leftover(input) ||
	       input_sum_file(input, run->cache) ||
	       buf_fail(&run->reason, "input: %s", strerror(errno));
}

/* Advice for a command that cannot be found or run, if it looks like a common mistake. */
static const char *likely_slip(const struct key_spec *spec)
{
	const char *name = spec->argv.items[0];

	if (strchr(name, ' '))
		return " (for a script, use -c)";
	if (strchr(name, '='))
		return " (set a variable before run-cached, and key on it with -e)";
	return errno == EACCES && spec->depends.len ? " (a glob for --depends needs quotes)" : "";
}

void run_begin(struct run *run, const struct run_options *options, struct cache *cache)
{
	const char *name = options->key.argv.items[0];

	*run = (struct run){
		options,
		cache,
		options->remote,
		{ options->fds[STREAM_OUT], options->fds[STREAM_ERR] },
		.input = INPUT_CLOSED,
		.spool = SPOOL_NONE,
		.output = OUTPUT_NONE,
		.lock = LOCK_NONE,
		.streams = { BLOB_NONE, BLOB_NONE },
	};
	run->spool.discard = options->probe;
	if (!prepare(run)) {
		diag("%s", buf_string(&run->reason));
		run_give_up(run, RUN_TROUBLE);
	} else if (!(run->program = program_find(name))) {
		diag("%s: %s%s", name, strerror(errno), likely_slip(&options->key));
		run_give_up(run, program_failure_status(errno));
	} else if (options->bypass) {
		buf_fail(&run->reason, "%s", options->bypass);
		run->verdict = VERDICT_UNCACHED;
	} else if (run->verdict == VERDICT_OPEN && run_rekey(run) && !input_can_be_keyed(run)) {
		run->verdict = VERDICT_UNCACHED;
	}
}

void run_conclude(struct run *run, int error)
{
	const char *output = run->options->output;

	run->done = true;
	errno = error;
	if (errno && (errno != EPIPE || output)) {
		diag_errno(output ? output : "standard output");
		if (!run->ending.status || run->ending.signal == SIGPIPE)
			run->ending = (struct ending){ RUN_TROUBLE };
	} else if (output && !run->ending.status && !output_commit(&run->output)) {
		diag_errno(output);
		run->ending.status = RUN_TROUBLE;
	}
}

void run_end(struct run *run)
{
	lock_release(&run->lock);
	for (size_t i = 0; i < STREAM_COUNT; i++)
		blob_close(&run->streams[i]);
	plan_free(&run->plan);
	entry_free(&run->entry);
	output_close(&run->output);
	spool_free(&run->spool);
	input_close(&run->input);
	forget_key(run);
	layout_free(&run->layout);
	free(run->leads.items);
	free(run->program);
	buf_free(&run->pairs);
	buf_free(&run->refusal);
	buf_free(&run->reason);
	if (run->verdict == VERDICT_MISS)
		trim_keep_cap(run->cache);
}
