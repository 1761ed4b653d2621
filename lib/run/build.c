#include "run/build.h"

#include "base/diag.h"
#include "base/program.h"
#include "cache/tally.h"
#include "cache/trim.h"
#include "run/discover.h"
#include "run/habit.h"
#include "run/lookup.h"
#include "run/signals.h"
#include "run/store.h"
#include "run/turn.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool build_may_store(struct run *run)
{
	if (run->verdict == VERDICT_UNCACHED)
		return false;
	run->verdict = VERDICT_MISS;
	if (run->cache->use != CACHE_WRITE)
		return buf_fail(&run->reason, "--read-only");
	if (run->options->output && !run->options->keep)
		return buf_fail(&run->reason, "--output without --keep");
	if (!run->input.whole && !run->input.demanded && !run->input.size && !feed_can_offer())
		return buf_fail(&run->reason,
				"this system cannot tell if a pipe is read: use --stdin or -n");
	if (cache_make_folder(run->cache, FOLDER_TMP) >= 0 &&
	    faccessat(cache_folder(run->cache, FOLDER_TOP), ".", W_OK, 0) == 0)
		return true;
	buf_fail(&run->reason, "%s: %s", run->cache->path, strerror(errno));
	diag_warn("%s; running uncached", run->reason.data);
	run->verdict = VERDICT_UNCACHED;
	return false;
}

static struct child plain_child(const struct run *run)
{
	const struct key_spec *spec = &run->options->key;
	bool nothing = run->input.kind == INPUT_NONE && !run->input.keeps_terminal &&
		       (spec->no_input || !run->options->verbatim);

	return (struct child){ run->program,
			       spec->argv.items,
			       { nothing ? CHILD_NULL : run->input.fd, run->fds[STREAM_OUT],
				 run->fds[STREAM_ERR] } };
}

static bool start_traced(struct run *run, struct recording *recording, struct child child)
{
	char *tracer = program_sibling("trace-deps");
	struct strvec argv = { 0 };

	recording->report = tracer ? draft_scratch(cache_folder(run->cache, FOLDER_TMP)) : -1;
	if (recording->report < 0) {
		diag_warn("trace-deps: %s; running uncached", strerror(errno));
	} else {
		discover_tracer_argv(&run->layout, recording->report, &argv);
		child.program = tracer;
		child.argv = argv.items;
		child.extra = recording->report;
	}
	bool started = relay_start(&recording->relay, &child);

	strvec_free(&argv);
	free(tracer);
	return started;
}

static bool start(struct run *run, struct recording *recording, bool storing)
{
	const struct key_spec *spec = &run->options->key;
	struct child child = plain_child(run);

	if (run->input.kind == INPUT_STREAM && (storing || run->input.size)) {
		if (!feed_open(&recording->feed, &run->input, &run->spool))
			return false;
		child.fds[STDIN_FILENO] = recording->feed.pipe.read;
	}
	if (storing && input_is_leftover(&run->input) && !run->key.survey.names_stdin &&
	    leftover_open(&recording->leftover, &run->input, &spec->argv))
		child.fds[STDIN_FILENO] = recording->leftover.pipe.read;
	if (run->unattended && run->input.keeps_terminal &&
	    !keyboard_stand_in(&recording->keyboard))
		return false;
	if (storing && !spec->no_input && !run->input.demanded)
		keyboard_watch(&recording->keyboard, run->input.keeps_terminal);
	/* From here on, a write to any input must leave a later stamp. */
	recording->time = clock_now();
	if (storing && key_spec_discovers(&run->options->key))
		clock_pass(recording->time);
	else if (storing)
		clock_pass(LARGER(run->key.last_change,
				  run->input.kind == INPUT_FILE ? run->input.stamp.changed : 0));
	recording->started = clock_steady();
	if (storing && run->options->key.trace)
		return start_traced(run, recording, child);
	return relay_start(&recording->relay, &child);
}

static void settle_input(struct run *run, struct recording *recording, bool storing)
{
	enum feed_result result = FEED_KEYED;

	if (recording->feed.input) {
		result = feed_finish(&recording->feed,
				     storing && run->options->statuses[run->ending.status]);
		recording->consumed = recording->feed.consumed;
	} else if (recording->leftover.pipe.read >= 0) {
		if (!leftover_finish(&recording->leftover, &run->input, &recording->consumed))
			result = FEED_IGNORED;
	} else if (run->input.kind == INPUT_FILE) {
		off_t now = lseek(run->input.fd, 0, SEEK_CUR);

		result = now >= (off_t)run->input.start ? FEED_KEYED : FEED_UNKEYED;
		recording->consumed = (uint64_t)now - run->input.start;
	}
	if (result == FEED_NIBBLED)
		habit_note(run->cache, &run->key, (struct habit){ HABIT_NIBBLES });
	recording->input_known = result == FEED_KEYED || result == FEED_IGNORED;
	recording->input = result == FEED_KEYED
				   ? run->input.id
				   : input_id_without(run->input.kind == INPUT_FILE ? USE_UNREAD
										    : USE_IGNORED);
	recording->read_terminal = keyboard_was_read(&recording->keyboard);
	/* The command saw an end that the stream did not have. */
	errno = recording->feed.error;
	if (errno && !run->ending.status) {
		diag_errno("standard input");
		run->ending.status = RUN_TROUBLE;
	}
}

static void watch(struct run *run, struct recording *recording, bool storing)
{
	struct relay *relay = &recording->relay;

	bool from_file = recording->leftover.pipe.read >= 0;

	for (;;) {
		struct pollfd input = from_file ? leftover_watch(&recording->leftover)
						: feed_watch(&recording->feed);

		if (!relay_step(relay, &input,
				run->lock.fd < 0 ? FOREVER : clock_steady() + LOCK_BEAT))
			break;
		if (input.revents && from_file)
			leftover_step(&recording->leftover);
		else if (input.revents)
			feed_step(&recording->feed);
		keyboard_tend(&recording->keyboard);
		turn_tend(run, &recording->feed);
	}
	recording->duration = clock_steady() - recording->started;
	relay_finish(relay);
	run->ending = relay->ending;
	settle_input(run, recording, storing);
	if (storing && !key_spec_discovers(&run->options->key))
		lookup_aim(run, &recording->input, span_of(""));
	if (storing)
		store(run, recording);
	run_conclude(run, relay->taps[STREAM_OUT].error);
	/* This was our own bad luck, and no reason for every waiter to run the command. */
	if (signals_caught() || relay->ending.signal || relay->cut) {
		trim_keep_cap(run->cache); /* which would sweep away an abandoned lock */
		lock_abandon(&run->lock);
	}
}

static void fail_to_start(struct run *run)
{
	diag_errno(run->options->key.argv.items[0]);
	run_give_up(run, program_failure_status(errno));
}

static bool needs_relay(const struct run *run)
{
	const struct run_options *options = run->options;

	return options->output || options->key.tty || options->finish || options->relayed ||
	       spool_size(&run->spool);
}

/* If it is we who lack descriptors or processes, the command may still manage by itself. */
static void fall_back(struct run *run)
{
	if (needs_relay(run) ||
	    (errno != EMFILE && errno != ENFILE && errno != EAGAIN && errno != ENOMEM)) {
		fail_to_start(run);
		return;
	}
	buf_fail(&run->reason, "cannot record: %s", strerror(errno));
	diag_warn("%s; running uncached", run->reason.data);
	run->verdict = VERDICT_UNCACHED;
}

void build_execute(struct run *run, bool storing)
{
	struct recording recording = { .feed = FEED_NONE,
				       .leftover = LEFTOVER_NONE,
				       .keyboard = KEYBOARD_NONE,
				       .capture = { run->cache },
				       .report = -1 };

	recording.relay = (struct relay){ storing ? &recording.capture : NULL,
					  run->options->key.tty, run->options->finish };
	run->lock_is_narrow = run->input.whole;
	collect_prepare(&recording.collection, &run->layout, run->options->restore.hardlinks);
	if (storing || needs_relay(run)) {
		if (start(run, &recording, storing))
			watch(run, &recording, storing);
		else
			fall_back(run);
	}
	io_close(&recording.report);
	collect_free(&recording.collection);
	capture_free(&recording.capture);
	feed_close(&recording.feed);
	leftover_close(&recording.leftover);
	keyboard_close(&recording.keyboard);
}

void run_build(struct run *run)
{
	if (run->done)
		return;
	bool storing = build_may_store(run);

	if (storing)
		turn_wait(run);
	if (run->done)
		return;
	if (run->verdict == VERDICT_MISS)
		tally_add(run->cache, run->options->key.argv.items[0],
			  (const uint64_t[COUNTERS]){ [COUNT_MISSES] = 1 });
	build_execute(run, storing && run->verdict == VERDICT_MISS);
}

void run_exec(struct run *run)
{
	if (run->done)
		return;
	struct child child = plain_child(run);

	lock_release(&run->lock);
	child_exec(&child);
	fail_to_start(run);
}
