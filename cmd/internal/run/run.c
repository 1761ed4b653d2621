#include "run/run.h"

#include "base/diag.h"
#include "base/program.h"
#include "base/signals.h"
#include "base/terminal.h"
#include "known/variables.h"
#include "run/audit.h"
#include "run/background.h"
#include "run/no_memory.h"
#include "run/output.h"
#include "run/replay.h"
#include "run/restore.h"
#include "run/run_lock.h"
#include "run/save.h"
#include "store/stats.h"
#include "store/trim.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The key can change under a waiter: when its input is found to be read, or a file is edited. */
enum { MOST_WAITS = 3 };

/* How long a hit waits for the command's own locks. Another hit holds them for less than this. */
#define LOCK_PATIENCE (SECOND / 4)

/* What this file holds between the steps. No step sees it. */
struct run {
	struct task task;
	struct remote remote;
	struct output output;
	struct input input;
	struct spool spool;
	bool keyed; /* if not, reason says why */
	struct key key;
	struct examined examined;
	struct match match;
	struct lock lock;
	nanos patience_ends; /* on the steady clock; 0 until there has been a hit */
	struct buf reason;
	enum outlook outlook;
};

struct result {
	enum verdict verdict;
	struct ending ending;
	bool not_started; /* there is nothing to record or relay, so we are to become the command */
};

static struct result failure(int status)
{
	return (struct result){ .verdict = VERDICT_FAILED, .ending.status = status };
}

static struct result failure_to_start(const struct task *task)
{
	diag_errno(task->options->key.argv.items[0]);
	return failure(program_failure_status(errno));
}

static bool make_key(struct run *run)
{
	examined_free(&run->examined);
	key_free(&run->key);
	run->keyed = key_build(&run->key, &run->task.layout, run->task.program, run->task.cache,
			       &run->reason);
	return run->keyed;
}

static bool sum_input(struct run *run)
{
	struct input *input = &run->input;

	if (input->kind == INPUT_OTHER)
		run->keyed = buf_fail(&run->reason,
				      "standard input is neither a file, a pipe nor a terminal");
	else if (input->kind == INPUT_FILE && !input->whole &&
		 !input_sum_file(input, run->task.cache))
		run->keyed = buf_fail(&run->reason, "input: %s", strerror(errno));
	return run->keyed;
}

static bool look_up_input(struct run *run, struct input_id input, struct remote *remote)
{
	const struct query query = { .task = &run->task,
				     .key = &run->key,
				     .input = input,
				     .partly_read = input_is_partly_read(&run->input),
				     .examined = &run->examined,
				     .remote = remote };

	return lookup(&query, &run->match);
}

/* Try each way in which the command may treat its input, the cheapest first. */
static bool look_up(struct run *run, struct remote *remote)
{
	struct input *input = &run->input;
	const struct key_spec *spec = &run->task.options->key;
	struct input_id positioned;

	if (input_is_partly_read(input))
		return look_up_input(run, input_id_without(USE_UNREAD), remote) ||
		       (sum_input(run) && ((input_sum_positioned(input, &positioned) &&
					    look_up_input(run, positioned, remote)) ||
					   look_up_input(run, input->id, remote)));
	if (!sum_input(run))
		return false;
	/* A quick command may be over before make has closed that pipe. */
	if (input_is_withheld_by_chance(input) && !spec->no_input && !spec->policy.keeps_input &&
	    look_up_input(run, input_id_without(USE_IGNORED), NULL))
		return true;
	if (input_is_by_chance(input) && look_up_input(run, input_id_without(USE_NONE), remote))
		return true;
	if ((input->whole || !(input->demanded || input->size)) &&
	    look_up_input(run, input_id_so_far(input), remote))
		return true;
	if (input->whole || run->spool.waited)
		return false;
	no_memory_fails(); /* what is read ahead would be lost to the command */
	if (remote)
		remote_call_one(remote, run->task.cache, REMOTE_PULL_HINTS,
				stdin_usage_id(&run->key));
	return spool_read_ahead(&run->spool, input, run->task.cache,
				stdin_usage_recall(run->task.cache, &run->key)) &&
	       make_key(run) && input->whole && look_up_input(run, input->id, remote);
}

/* The latest mtime among the inputs of an entry. No output may be left older. */
static nanos newest_input(const struct run *run, const struct entry_key *key)
{
	nanos newest = LARGER(run->key.newest, key->newest);

	return run->input.kind == INPUT_FILE ? LARGER(newest, run->input.stamp.modified) : newest;
}

/* Given any errno from writing standard output, settle the status and --output. */
static struct ending finish_output(struct run *run, struct ending ending, int error)
{
	const char *path = run->task.options->output;

	errno = error;
	if (error && (error != EPIPE || path)) {
		diag_errno(path ? path : "standard output");
		if (!ending.status || ending.signal == SIGPIPE)
			return (struct ending){ .status = RUN_TROUBLE };
	} else if (path && !ending.status && !output_commit(&run->output)) {
		diag_errno(path);
		ending.status = RUN_TROUBLE;
	}
	return ending;
}

static void count(const struct task *task, const uint64_t counts[COUNTERS])
{
	const struct key_spec *spec = &task->options->key;

	if (task->cache->use == CACHE_WRITE)
		stats_add(task->cache, spec->policy.tool ? spec->policy.tool : spec->argv.items[0],
			  counts);
}

static enum verdict verdict_of_hit(const struct run *run)
{
	return run->match.plan.repairs ? VERDICT_RESTORE : VERDICT_HIT;
}

/* Restore the files of the entry that was found, under the locks that its command took. */
static enum restore_result restore(struct run *run)
{
	struct match *match = &run->match;
	enum restore_result result = RESTORE_FAILED;

	no_memory_fails();
	if (!run->patience_ends)
		run->patience_ends = clock_steady() + LOCK_PATIENCE;
	if (match_take_locks(match, &run->task, &run->key, run->patience_ends))
		result = restore_apply(&match->plan, newest_input(run, &match->key),
				       &match->refusal);
	path_locks_release(&match->locks, result == RESTORE_DONE);
	return result;
}

/* False if the command should run instead, as it may unless its inputs are now half restored. */
static bool replay(struct run *run, struct result *result)
{
	const struct task *task = &run->task;
	struct match *match = &run->match;
	const struct record *record = &match->entry.record;
	enum restore_result restored = restore(run);

	if (restored == RESTORE_HALFWAY &&
	    (task->options->key.trace || key_edits_in_place(&run->key))) {
		diag("%s", buf_string(&match->refusal));
		*result = failure(RUN_TROUBLE);
		return true;
	}
	if (restored != RESTORE_DONE) {
		/* Another process may have got in the way, so nothing that was seen still counts.
		 */
		make_key(run);
		return false;
	}
	lock_release(&run->lock);
	if (run->input.kind == INPUT_FILE && record->consumed)
		lseek(run->input.fd, (off_t)(run->input.start + record->consumed), SEEK_SET);

	struct replayed replayed = replay_streams(task, match);

	*result = (struct result){ .verdict = verdict_of_hit(run),
				   .ending = finish_output(run, replayed.ending, replayed.error) };
	count(task, (const uint64_t[COUNTERS]){ [COUNT_HITS] = 1,
						[COUNT_REMOTE_HITS] = match->from_remote,
						[COUNT_SAVED] = (uint64_t)record->duration });
	if (task->options->output && !task->options->keep && !result->ending.status &&
	    task->cache->use == CACHE_WRITE)
		trim_entry(task->cache, &match->entry);
	else
		cache_touch(task->cache, FOLDER_TOP, gts_sum_hex(match->key.id.key).text);
	return true;
}

static bool may_store(struct run *run)
{
	struct cache *cache = run->task.cache;

	if (!run->keyed || !storable_beforehand(&run->task, &run->input, &run->reason))
		return false;
	if (cache_make_folder(cache, FOLDER_TMP) >= 0 &&
	    faccessat(cache_folder(cache, FOLDER_TOP), ".", W_OK, 0) == 0)
		return true;
	run->keyed = buf_fail(&run->reason, "%s: %s", cache->path, strerror(errno));
	cache_warn("%s; running uncached", run->reason.data);
	return false;
}

/* Take the lock, unless waiting for it is of no use. True if its holder stored our result. */
static bool lock_or_find(struct run *run)
{
	const bool force = run->task.options->force;

	for (int waits = 0; waits < MOST_WAITS; waits++) {
		struct gts_sum name = run_lock_name(&run->key, &run->input);
		bool waited =
			run_lock_take(&run->lock, run->task.cache, &run->key, &run->input, !force);

		if (force || (waited && !make_key(run)))
			return false;
		if (look_up(run, NULL))
			return true;
		if (!run->keyed || sum_equal(name, run_lock_name(&run->key, &run->input)))
			return false;
		lock_release(&run->lock);
	}
	return false;
}

static void store(struct run *run, const struct execution *execution, struct recording *recording)
{
	struct findings findings = { 0 };

	if (storable_afterwards(execution, &run->examined.served, recording, &findings,
				&run->reason) &&
	    save_result(execution, recording, &findings, &run->reason)) {
		collect_freshen(&recording->collection, newest_input(run, &findings.key));
		lock_release(&run->lock);
		remote_call_one(&run->remote, run->task.cache, REMOTE_PUSH, findings.key.id.key);
		trim_keep_cap(run->task.cache);
		storable_survived(execution, recording, &findings, &run->reason);
		if (run->task.options->key.policy.counts_only_stored)
			count(&run->task, (const uint64_t[COUNTERS]){ [COUNT_MISSES] = 1 });
	}
	run->outlook = findings.outlook;
	if (run->reason.len)
		stats_add_reason(run->task.cache, run->reason.data);
	if (findings.key.pairs.len) {
		buf_free(&run->match.key.pairs);
		run->match.key = findings.key;
		findings.key.pairs = (struct buf){ 0 };
	}
	findings_free(&findings);
}

static struct ending conclude(struct run *run, const struct recording *recording)
{
	struct ending ending = recording->ending;

	/* The command saw an end that the stream did not have. */
	errno = recording->input.error;
	if (errno && !ending.status) {
		diag_errno("standard input");
		ending.status = RUN_TROUBLE;
	}
	/* This was our own bad luck, and no reason for every waiter to run the command. */
	if (signals_caught() || ending.signal || recording->cut) {
		trim_keep_cap(run->task.cache); /* which would sweep away an abandoned lock */
		lock_abandon(&run->lock);
	}
	return finish_output(run, ending, recording->output_error);
}

static bool is_output_whole(const struct run *run, const struct recording *recording)
{
	if (recording->input.error)
		return false;
	return !recording->output_error ||
	       (recording->output_error == EPIPE && !run->task.options->output);
}

/* A run that was cut short proves nothing. */
static enum verdict audit(struct run *run, const struct execution *execution,
			  struct recording *recording)
{
	struct findings findings = { 0 };

	storable_afterwards(execution, &run->examined.served, recording, &findings, &run->reason);
	findings_free(&findings);
	if (signals_caught() || recording->cut || recording->capture.error)
		return VERDICT_UNCACHED;
	if (audit_agrees(&run->match, recording, &run->reason))
		return VERDICT_CONFIRMED;
	audit_withdraw(run->task.cache, &run->remote, &run->match.entry);
	return VERDICT_DISPROVED;
}

/* Whether the command cannot simply take our place, even if nothing is to be stored. */
static bool needs_relay(const struct run *run)
{
	const struct run_options *options = run->task.options;

	return options->output || options->key.tty || options->finish || options->relayed ||
	       spool_size(&run->spool);
}

/* What is to become of an execution. */
enum purpose {
	PURPOSE_RUN,
	PURPOSE_STORE,
	PURPOSE_REFRESH, /* store it, in the background */
	PURPOSE_AUDIT,
};

static struct result execute_for(struct run *run, enum purpose purpose)
{
	const bool storing = purpose != PURPOSE_RUN;
	const struct execution execution = { .task = &run->task,
					     .key = storing ? &run->key : NULL,
					     .input = &run->input,
					     .spool = &run->spool,
					     .lock = &run->lock,
					     .unattended = purpose == PURPOSE_REFRESH };
	const bool relayed = needs_relay(run);
	struct result result = { .verdict = run->keyed ? VERDICT_MISS : VERDICT_UNCACHED,
				 .not_started = !storing && !relayed };
	struct recording recording;

	if (result.not_started)
		return result;
	no_memory_fails();
	if (execute(&execution, &recording)) {
		if (is_output_whole(run, &recording))
			no_memory_ends(recording.ending, &run->output);
		if (purpose == PURPOSE_AUDIT)
			result.verdict = audit(run, &execution, &recording);
		else if (storing)
			store(run, &execution, &recording);
		result.ending = conclude(run, &recording);
		no_memory_ends(result.ending, NULL);
	} else if (!relayed &&
		   (errno == EMFILE || errno == ENFILE || errno == EAGAIN || errno == ENOMEM)) {
		/* It is we who lack descriptors or processes. The command may manage by itself. */
		buf_set(&run->reason, "cannot record: %s", strerror(errno));
		diag_warn("%s; running uncached", run->reason.data);
		result = (struct result){ .verdict = VERDICT_UNCACHED, .not_started = true };
	} else {
		result = failure_to_start(&run->task);
	}
	recording_free(&recording);
	return result;
}

/* A caller before us may have refreshed the entry since we read it. */
static bool is_still_stale(struct cache *cache, const struct entry *stale)
{
	struct entry now;
	bool same = entry_read(cache, stale->id.key, &now) != ENTRY_OURS ||
		    now.record.time == stale->record.time;

	entry_free(&now);
	return same;
}

/* Run and store the command in the background, unless that is being done. stale may be NULL. */
static void refresh(struct run *run, const struct entry *stale)
{
	struct run_options quiet = *run->task.options;
	struct cache *cache = run->task.cache;

	if (!background_enter(cache, &run->input, &run->spool, !stale))
		return;
	/* A pipe that the stored run ignored is not ours to hold. */
	if (stale && run->input.kind == INPUT_STREAM && !run->input.whole)
		input_dismiss(&run->input, run->match.key.use);
	quiet.output = NULL;
	run->task.options = &quiet;
	run->task.fds[STREAM_OUT] = STDOUT_FILENO;
	run->task.fds[STREAM_ERR] = STDERR_FILENO;
	if (sum_input(run) && may_store(run) &&
	    !run_lock_take(&run->lock, cache, &run->key, &run->input, false) && run->lock.fd >= 0 &&
	    (!stale || is_still_stale(cache, stale)) && make_key(run))
		execute_for(run, PURPOSE_REFRESH);
	lock_release(&run->lock);
	trim_keep_cap(cache);
	_exit(0);
}

/* Give the caller the entry that was found; or with --audit, the real thing to set beside it. */
static bool serve(struct run *run, struct result *result)
{
	if (!run->task.options->audit)
		return replay(run, result);
	*result = execute_for(run, may_store(run) ? PURPOSE_AUDIT : PURPOSE_RUN);
	return true;
}

/* The whole run: key, look up, replay; or else lock, execute, store. */
static struct result run_steps(struct run *run, struct run_observer *observer)
{
	const struct run_options *options = run->task.options;
	struct result result;

	if (run->keyed && !options->audit && look_up(run, NULL) && replay(run, &result))
		return result;
	if (observer->go_on && !observer->go_on(observer, &run->key))
		return (struct result){ .verdict = VERDICT_NONE };
	if (run->keyed && options->audit && look_up(run, NULL) && serve(run, &result))
		return result;
	if (run->keyed && run->remote.reads && !options->force && look_up(run, &run->remote) &&
	    serve(run, &result))
		return result;

	bool storing = may_store(run);

	if (storing && lock_or_find(run) && serve(run, &result))
		return result;
	if (run->keyed && !options->key.policy.counts_only_stored)
		count(&run->task, (const uint64_t[COUNTERS]){ [COUNT_MISSES] = 1 });
	return execute_for(run, storing && run->keyed ? PURPOSE_STORE : PURPOSE_RUN);
}

/* Only look, with status 1 for a miss. */
static struct result probe(struct run *run)
{
	bool hit = run->keyed && look_up(run, NULL);

	/*
	 * With no entry to say that the command ignores its pipe, its key is that for reading it.
	 */
	if (!hit && run->keyed && run->task.options->mode == RUN_KEY && !run->input.whole) {
		spool_fill(&run->spool, &run->input, run->task.cache, FOREVER, UINT64_MAX);
		run->keyed =
			run->input.whole || buf_fail(&run->reason, "input: %s", strerror(errno));
		hit = run->keyed && make_key(run) && look_up(run, NULL);
	}
	if (hit)
		return (struct result){ .verdict = verdict_of_hit(run) };
	return (struct result){ .verdict = run->keyed ? VERDICT_MISS : VERDICT_UNCACHED,
				.ending.status = 1 };
}

static struct result run_in_mode(struct run *run, struct run_observer *observer)
{
	const struct run_options *options = run->task.options;

	if (options->mode == RUN_PROBE || options->mode == RUN_KEY)
		return probe(run);
	if (options->mode == RUN_WARM && run->keyed)
		refresh(run, NULL);
	if (options->mode == RUN_WARM)
		return (struct result){ .verdict = run->keyed ? VERDICT_NONE : VERDICT_UNCACHED };

	struct result result = run_steps(run, observer);

	if (verdict_is_hit(result.verdict) && run->task.cache->use == CACHE_WRITE &&
	    (!options->output || options->keep || result.ending.status) &&
	    entry_expired(&run->match.entry, options->stale))
		refresh(run, &run->match.entry);
	return result;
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

/* Everything whose failure is the user's to mend. Returns 0, or the status that ends the run. */
static int prepare(struct run *run, const struct run_observer *observer)
{
	struct task *task = &run->task;
	const struct run_options *options = task->options;
	const struct key_spec *spec = &options->key;
	bool placed = layout_init(&task->layout, spec, task->cache, &run->reason);
	bool has_output = options->output && options->mode == RUN_NORMAL;

	/* A command can run in a directory that has been removed, though it cannot be keyed. */
	if ((!placed && task->layout.workspace.cwd) ||
	    !input_open(&run->input, spec, &run->reason) ||
	    (has_output && !output_open(&run->output, options->output) &&
	     !buf_fail(&run->reason, "%s: %s", options->output, strerror(errno)))) {
		diag("%s", buf_string(&run->reason));
		return RUN_TROUBLE;
	}
	/* A traced run rests on the environment that the command is given. */
	if (spec->tty && spec->trace)
		variables_disable_pagers();
	if (has_output)
		task->fds[STREAM_OUT] = run->output.pending.fd;
	task->program = program_find(spec->argv.items[0]);
	if (!task->program) {
		diag("%s: %s%s", spec->argv.items[0], strerror(errno), likely_slip(spec));
		return program_failure_status(errno);
	}
	/* A caller that decides whether to go on has other plans for this process. */
	if (options->mode == RUN_NORMAL && !observer->go_on && !needs_relay(run))
		no_memory_runs(task, &run->input);
	if (options->bypass)
		buf_set(&run->reason, "%s", options->bypass);
	else if (placed)
		make_key(run);
	return 0;
}

static void report(struct run *run, enum verdict verdict, struct run_observer *observer)
{
	const struct input_id input = input_id_so_far(&run->input);

	if (verdict == VERDICT_MISS && !run->match.key.pairs.len)
		entry_key_set(&run->match.key, buf_span(&run->key.pairs), &input, span_of(""));
	observer->ended(observer, &(struct run_summary){
					  .verdict = verdict,
					  .task = &run->task,
					  .key = &run->key,
					  .entry_key = &run->match.key,
					  .examined = &run->examined,
					  .refusal = buf_string(&run->match.refusal),
					  .reason = buf_string(&run->reason),
					  .outlook = run->outlook,
					  .saved = run->match.entry.record.duration,
					  .from_remote = run->match.from_remote,
				  });
}

static void release(struct run *run)
{
	match_free(&run->match);
	examined_free(&run->examined);
	key_free(&run->key);
	output_close(&run->output);
	spool_free(&run->spool);
	input_close(&run->input);
	layout_free(&run->task.layout);
	free(run->task.program);
	buf_free(&run->reason);
}

struct ending run_command(const struct run_options *options, struct cache *cache,
			  struct run_observer *observer)
{
	struct run run = {
		.task = { .options = options,
			  .cache = cache,
			  .fds = { options->fds[STREAM_OUT], options->fds[STREAM_ERR] } },
		.remote = options->remote,
		.output = OUTPUT_NONE,
		.input = INPUT_CLOSED,
		.spool = { .fd = -1,
			   .discard = options->mode == RUN_PROBE || options->mode == RUN_KEY },
		.match = MATCH_NONE,
		.lock = LOCK_NONE,
	};
	int status = prepare(&run, observer);
	struct result result = status ? failure(status) : run_in_mode(&run, observer);

	report(&run, result.verdict, observer);
	lock_release(&run.lock);
	if (result.not_started) {
		no_memory_fails();
		execute_in_place(&run.task, &run.input);
		result = failure_to_start(&run.task);
	}
	release(&run);
	if (result.verdict == VERDICT_MISS)
		trim_keep_cap(cache);
	return result.ending;
}
