/*
 * The order of a run. This file alone decides what comes next; the others here are steps, which
 * take what they need and return what they found.
 *
 * lookup.h finds an entry and plans its restore, without changing anything. On a hit, restore.h
 * puts the files back, and the streams are replayed from here.
 *
 * On a miss the remote is asked, and then the key's lock is taken, so that of several callers one
 * runs the command and the rest replay it. execute.h runs the command, records what it did, decides
 * whether that may be stored, and saves it. When nothing is to be recorded, this process becomes
 * the command. run_steps() is the place to start reading.
 */
#include "run/run.h"

#include "base/child.h"
#include "base/diag.h"
#include "base/pipe.h"
#include "base/program.h"
#include "base/signals.h"
#include "run/execute.h"
#include "run/lookup.h"
#include "run/output.h"
#include "run/restore.h"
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
	struct lookup lookup;
	struct remote remote;
	struct output output;
	struct lock lock;
	nanos patience_ends; /* on the steady clock; 0 until there has been a hit */
	enum next_run next_run;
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

/* The latest mtime among the inputs of an entry. No output may be left older. */
static nanos newest_input(const struct run *run, const struct entry_key *key)
{
	nanos newest = LARGER(run->lookup.key.newest, key->newest);

	return run->lookup.input.kind == INPUT_FILE
		       ? LARGER(newest, run->lookup.input.stamp.modified)
		       : newest;
}

/* Given any errno from writing standard output, settle the status and --output. */
static struct ending finish_output(struct run *run, struct ending ending, int error)
{
	const char *path = run->lookup.task.options->output;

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

/* Add to the cache's counters. */
static void count(const struct task *task, const uint64_t counts[COUNTERS])
{
	const struct key_spec *spec = &task->options->key;

	if (task->cache->use == CACHE_WRITE)
		stats_add(task->cache, spec->policy.tool ? spec->policy.tool : spec->argv.items[0],
			  counts);
}

static enum verdict verdict_of_miss(const struct run *run)
{
	return run->lookup.keyed ? VERDICT_MISS : VERDICT_UNCACHED;
}

/* Whether a hit uses its entry up: --output without --keep moves the result out of the cache. */
static bool uses_up_entry(const struct run_options *options, struct ending ending)
{
	if (!options->output)
		return false;
	if (options->keep)
		return false;
	return !ending.status;
}

static enum verdict verdict_of_hit(const struct run *run)
{
	return run->lookup.match.plan.repairs ? VERDICT_RESTORE : VERDICT_HIT;
}

struct replayed {
	struct ending
		ending; /* the stored one; but a broken pipe ends us as it would the command */
	int error;      /* from writing standard output, or 0 */
};

/* Below this, keeping lines whole beside other writers matters more than sparing a copy. */
#define WORTH_SPLICING (256 * KIB)

static bool send_inline(int fd, struct span *rest, size_t len)
{
	struct span part = span_from(rest->data, len);

	*rest = span_after(*rest, len);
	return pipe_write_lines(fd, part);
}

/* Give back the streams of a hit, in the order in which they came. */
static struct replayed replay_streams(const struct task *task, struct match *match)
{
	const struct record *record = &match->entry.record;
	struct span rest[] = { record->streams[STREAM_OUT].bytes,
			       record->streams[STREAM_ERR].bytes };
	struct ending ending = { .status = record->status };
	int errors[STREAM_COUNT] = { 0 };

	for (size_t i = 0; i < STREAM_COUNT; i++) {
		if (record_stream_size(&record->streams[i]) > WORTH_SPLICING &&
		    pipe_is(task->fds[i])) {
			pipe_widen(task->fds[i]);
			blob_freeze(&match->streams[i], task->cache);
		}
	}
	for (struct wire in = { .rest = record->order }; wire_more(&in);) {
		uint32_t segment = wire_u32(&in), len = segment & ~SEGMENT_ERR;
		enum stream_id id = segment & SEGMENT_ERR ? STREAM_ERR : STREAM_OUT;

		if (errors[id])
			continue;

		bool sent = record->streams[id].is_blob
				    ? blob_send(&match->streams[id], task->fds[id], len)
				    : send_inline(task->fds[id], &rest[id], len);

		if (sent)
			continue;
		errors[id] = errno;
		if (errno == EPIPE && !task->options->finish) {
			ending =
				(struct ending){ .status = 128 + SIGPIPE,
						 .signal = signals_ignored(SIGPIPE) ? 0 : SIGPIPE };
			break;
		}
	}
	return (struct replayed){ .ending = ending, .error = errors[STREAM_OUT] };
}

/* Restore the files of the entry that was found, under the locks that its command took. */
static enum restore_result restore(struct run *run)
{
	struct match *match = &run->lookup.match;
	enum restore_result result = RESTORE_FAILED;

	no_memory_fails();
	if (!run->patience_ends)
		run->patience_ends = clock_steady() + LOCK_PATIENCE;
	if (match_take_locks(match, &run->lookup.task, &run->lookup.key, run->patience_ends))
		result = restore_apply(&match->plan, newest_input(run, &match->key),
				       &match->refusal);
	path_locks_release(&match->locks, result == RESTORE_DONE);
	return result;
}

/* False if the command should run instead, as it may unless its inputs are now half restored. */
static bool replay(struct run *run, struct result *result)
{
	const struct task *task = &run->lookup.task;
	struct match *match = &run->lookup.match;
	const struct record *record = &match->entry.record;
	enum restore_result restored = restore(run);

	if (restored == RESTORE_HALFWAY &&
	    (task->options->key.trace || key_edits_in_place(&run->lookup.key))) {
		diag("%s", buf_string(&match->refusal));
		*result = failure(RUN_TROUBLE);
		return true;
	}
	if (restored != RESTORE_DONE) {
		/* Another process may have got in the way, so nothing that was seen still counts.
		 */
		lookup_make_key(&run->lookup);
		return false;
	}
	lock_release(&run->lock);
	input_skip(&run->lookup.input, record->consumed);

	struct replayed replayed = replay_streams(task, match);

	*result = (struct result){ .verdict = verdict_of_hit(run),
				   .ending = finish_output(run, replayed.ending, replayed.error) };
	count(task, (const uint64_t[COUNTERS]){ [COUNT_HITS] = 1,
						[COUNT_REMOTE_HITS] = match->from_remote,
						[COUNT_SAVED] = (uint64_t)record->duration });
	if (uses_up_entry(task->options, result->ending) && task->cache->use == CACHE_WRITE)
		trim_entry(task->cache, &match->entry);
	else
		cache_touch(task->cache, FOLDER_TOP, gts_sum_hex(match->key.id.key).text);
	return true;
}

/* Whether the run may be stored, as far as is known beforehand. If not, the reason is set. */
static bool may_store(struct run *run)
{
	struct cache *cache = run->lookup.task.cache;

	if (!run->lookup.keyed ||
	    !storable_beforehand(&run->lookup.task, &run->lookup.input, &run->lookup.reason))
		return false;
	if (cache_make_folder(cache, FOLDER_TMP) >= 0 &&
	    faccessat(cache_folder(cache, FOLDER_TOP), ".", W_OK, 0) == 0)
		return true;
	run->lookup.keyed = buf_fail(&run->lookup.reason, "%s: %s", cache->path, strerror(errno));
	cache_warn("%s; running uncached", run->lookup.reason.data);
	return false;
}

/* Take the lock, unless waiting for it is of no use. True if its holder stored our result. */
static bool lock_or_find(struct run *run)
{
	const bool force = run->lookup.task.options->force;

	for (int waits = 0; waits < MOST_WAITS; waits++) {
		struct gts_sum name = run_lock_name(&run->lookup.key, &run->lookup.input);
		bool waited = run_lock_take(&run->lock, run->lookup.task.cache, &run->lookup.key,
					    &run->lookup.input, !force);

		if (force)
			return false;
		if (waited && !lookup_make_key(&run->lookup))
			return false;
		if (lookup_find(&run->lookup, NULL))
			return true;
		if (!run->lookup.keyed ||
		    sum_equal(name, run_lock_name(&run->lookup.key, &run->lookup.input)))
			return false;
		lock_release(&run->lock);
	}
	return false;
}

/*
 * Save a run, or its sums, and append the keys that were written. A result that may hold the times
 * of its inputs rests on them, and leaves its sums under the key that lacks them for a later run.
 */
static bool save(struct run *run, const struct execution *execution, struct recording *recording,
		 struct findings *findings, struct strvec *keys)
{
	struct buf *why = &run->lookup.reason;

	storable_weigh(execution->task, findings);
	if (findings->only_sums && findings->unproven.len) {
		if (!save_result(execution, recording, findings, why))
			return false;
		strvec_add(keys, gts_sum_hex(findings->key.id.key).text);
		if (!storable_on_times(execution, &run->lookup.examined.served, recording, findings,
				       why))
			return false;
		storable_weigh(execution->task, findings);
	}
	strvec_add(keys, gts_sum_hex(findings->key.id.key).text);
	return save_result(execution, recording, findings, why);
}

/* Store a run if it may be, and then push it and keep the cache within its size. */
static void store(struct run *run, const struct execution *execution, struct recording *recording)
{
	const struct task *task = &run->lookup.task;
	struct findings findings = { 0 };
	struct strvec keys = { 0 };

	if (storable_afterwards(execution, &run->lookup.examined.served, recording, &findings,
				&run->lookup.reason) &&
	    save(run, execution, recording, &findings, &keys)) {
		if (!findings.only_sums)
			collect_freshen(&recording->collection, newest_input(run, &findings.key));
		lock_release(&run->lock);
		remote_call(&run->remote, task->cache, REMOTE_PUSH, &keys);
		trim_keep_cap(task->cache);
		if (findings.only_sums)
			storable_explain_doubt(&findings, &run->lookup.reason);
		storable_survived(execution, recording, &findings, &run->lookup.reason);
		if (task->options->key.policy.counts_only_stored)
			count(task, (const uint64_t[COUNTERS]){ [COUNT_MISSES] = 1 });
	}
	strvec_free(&keys);
	run->next_run = findings.next_run;
	if (run->lookup.reason.len)
		stats_add_reason(run->lookup.task.cache, run->lookup.reason.data);
	if (findings.key.pairs.len) {
		buf_free(&run->lookup.match.key.pairs);
		run->lookup.match.key = findings.key;
		findings.key.pairs = (struct buf){ 0 };
	}
	findings_free(&findings);
}

/* How a command that was executed ends for the caller. */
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
		trim_keep_cap(
			run->lookup.task.cache); /* which would sweep away an abandoned lock */
		lock_abandon(&run->lock);
	}
	return finish_output(run, ending, recording->output_error);
}

/* Whether the output is complete, so that --output may be committed. */
static bool is_output_whole(const struct run *run, const struct recording *recording)
{
	if (recording->input.error)
		return false;
	if (!recording->output_error)
		return true;
	return recording->output_error == EPIPE && !run->lookup.task.options->output;
}

/* A run that was cut short proves nothing. */
static enum verdict audit(struct run *run, const struct execution *execution,
			  struct recording *recording)
{
	struct findings findings = { 0 };

	storable_afterwards(execution, &run->lookup.examined.served, recording, &findings,
			    &run->lookup.reason);
	findings_free(&findings);
	if (signals_caught() || recording->cut || recording->capture.error)
		return VERDICT_UNCACHED;
	if (audit_agrees(&run->lookup.match, recording, &run->lookup.reason))
		return VERDICT_CONFIRMED;
	audit_withdraw(run->lookup.task.cache, &run->remote, &run->lookup.match.entry);
	return VERDICT_DISPROVED;
}

/* Whether the command cannot simply take our place, even if nothing is to be stored. */
static bool needs_relay(const struct run *run)
{
	const struct run_options *options = run->lookup.task.options;

	if (options->output)
		return true;
	if (options->key.tty)
		return true;
	if (options->finish)
		return true;
	if (options->relayed)
		return true;
	return spool_size(&run->lookup.spool);
}

/* What is to become of an execution. */
enum purpose {
	PURPOSE_RUN,
	PURPOSE_STORE,
	PURPOSE_REFRESH, /* store it, in the background */
	PURPOSE_AUDIT,
};

/* Whether an error says that descriptors, processes or memory have run out. */
static bool is_shortage(int error)
{
	switch (error) {
	case EMFILE:
	case ENFILE:
	case EAGAIN:
	case ENOMEM:
		return true;
	default:
		return false;
	}
}

static struct result execute_for(struct run *run, enum purpose purpose)
{
	const bool storing = purpose != PURPOSE_RUN;
	const struct execution execution = { .task = &run->lookup.task,
					     .key = storing ? &run->lookup.key : NULL,
					     .input = &run->lookup.input,
					     .spool = &run->lookup.spool,
					     .lock = &run->lock,
					     .unattended = purpose == PURPOSE_REFRESH };
	const bool relayed = needs_relay(run);
	struct result result = { .verdict = verdict_of_miss(run),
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
	} else if (!relayed && is_shortage(errno)) {
		/* It is we who lack descriptors or processes. The command may manage by itself. */
		buf_set(&run->lookup.reason, "cannot record: %s", strerror(errno));
		diag_warn("%s; running uncached", run->lookup.reason.data);
		result = (struct result){ .verdict = VERDICT_UNCACHED, .not_started = true };
	} else {
		result = failure_to_start(&run->lookup.task);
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

/*
 * Fork a process that nobody waits for, with /dev/null for its output, and return true in it. It
 * holds on to a stream only if keep_stream is set and the stream is still open.
 */
static bool enter_background(struct lookup *lookup, bool keep_stream)
{
	struct input *input = &lookup->input;
	struct cache *cache = lookup->task.cache;
	int keep[FOLDER_COUNT + 2] = { lookup->spool.fd, -1 };

	if (input->kind == INPUT_FILE)
		keep[1] = input->fd;
	if (keep_stream && input->kind == INPUT_STREAM && !input->whole)
		keep[1] = input->fd;
	cache_folder(cache, FOLDER_TOP);
	memcpy(keep + 2, cache->folders, sizeof cache->folders);
	if (!child_detach(true, keep, COUNT(keep)))
		return false;
	if (input->kind == INPUT_FILE && !input_reopen(input, cache))
		_exit(0);
	return true;
}

/* Take the lock for a refresh, and key it. False if there is no need for one, or no use. */
static bool begin_refresh(struct run *run, const struct entry *stale)
{
	struct lookup *lookup = &run->lookup;

	if (!lookup_sum_input(lookup) || !may_store(run))
		return false;

	bool busy =
		run_lock_take(&run->lock, lookup->task.cache, &lookup->key, &lookup->input, false);

	if (busy || run->lock.fd < 0)
		return false;
	if (stale && !is_still_stale(lookup->task.cache, stale))
		return false;
	return lookup_make_key(lookup);
}

/* Run and store the command in the background, unless that is being done. stale may be NULL. */
static void refresh(struct run *run, const struct entry *stale)
{
	struct lookup *lookup = &run->lookup;
	struct run_options quiet = *lookup->task.options;

	if (!enter_background(lookup, !stale))
		return;
	/* A pipe that the stored run ignored is not ours to hold. */
	if (stale && lookup->input.kind == INPUT_STREAM && !lookup->input.whole)
		input_dismiss(&lookup->input, lookup->match.key.use);
	quiet.output = NULL;
	lookup->task.options = &quiet;
	lookup->task.fds[STREAM_OUT] = STDOUT_FILENO;
	lookup->task.fds[STREAM_ERR] = STDERR_FILENO;
	if (begin_refresh(run, stale))
		execute_for(run, PURPOSE_REFRESH);
	lock_release(&run->lock);
	trim_keep_cap(lookup->task.cache);
	_exit(0);
}

/* Give the caller the entry that was found; or with --audit, the real thing to set beside it. */
static bool serve(struct run *run, struct result *result)
{
	if (!run->lookup.task.options->audit)
		return replay(run, result);
	*result = execute_for(run, may_store(run) ? PURPOSE_AUDIT : PURPOSE_RUN);
	return true;
}

/* Whether the run is keyed, and there is an entry for it. */
static bool find(struct run *run, struct remote *remote)
{
	return run->lookup.keyed && lookup_find(&run->lookup, remote);
}

/* The whole run: key, look up, replay; or else lock, execute, store. */
static struct result run_steps(struct run *run, struct run_observer *observer)
{
	const struct run_options *options = run->lookup.task.options;
	const bool asks_remote = run->remote.reads && !options->force;
	struct result result;

	if (!options->audit && find(run, NULL) && replay(run, &result))
		return result;
	if (observer->go_on && !observer->go_on(observer, &run->lookup.key))
		return (struct result){ .verdict = VERDICT_NONE };
	if (options->audit && find(run, NULL) && serve(run, &result))
		return result;
	if (asks_remote && find(run, &run->remote) && serve(run, &result))
		return result;

	bool storing = may_store(run);

	if (storing && lock_or_find(run) && serve(run, &result))
		return result;
	if (!run->lookup.keyed)
		return execute_for(run, PURPOSE_RUN);
	if (!options->key.policy.counts_only_stored)
		count(&run->lookup.task, (const uint64_t[COUNTERS]){ [COUNT_MISSES] = 1 });
	return execute_for(run, storing ? PURPOSE_STORE : PURPOSE_RUN);
}

/* Only look, with status 1 for a miss. */
static struct result probe(struct run *run)
{
	if (find(run, NULL))
		return (struct result){ .verdict = verdict_of_hit(run) };
	return (struct result){ .verdict = verdict_of_miss(run), .ending.status = 1 };
}

static struct result run_in_mode(struct run *run, struct run_observer *observer)
{
	const struct task *task = &run->lookup.task;
	const struct entry *entry = &run->lookup.match.entry;

	if (task->options->mode == RUN_PROBE)
		return probe(run);
	if (task->options->mode == RUN_WARM) {
		if (!run->lookup.keyed)
			return (struct result){ .verdict = VERDICT_UNCACHED };
		refresh(run, NULL);
		return (struct result){ .verdict = VERDICT_NONE };
	}

	struct result result = run_steps(run, observer);

	if (!verdict_is_hit(result.verdict) || task->cache->use != CACHE_WRITE)
		return result;
	if (!uses_up_entry(task->options, result.ending) &&
	    entry_expired(entry, task->options->stale))
		refresh(run, entry);
	return result;
}

/* Everything whose failure is the user's to mend. Returns 0, or the status that ends the run. */
static int prepare(struct run *run, const struct run_options *options, struct cache *cache,
		   const struct run_observer *observer)
{
	struct lookup *lookup = &run->lookup;

	if (!lookup_open(lookup, options, cache))
		return RUN_TROUBLE;
	if (options->output && options->mode == RUN_NORMAL) {
		if (!output_open(&run->output, options->output)) {
			buf_set(&lookup->reason, "%s: %s", options->output, strerror(errno));
			diag("%s", lookup->reason.data);
			return RUN_TROUBLE;
		}
		lookup->task.fds[STREAM_OUT] = run->output.pending.fd;
	}

	int status = lookup_find_program(lookup);

	if (status)
		return status;
	/* A caller that decides whether to go on has other plans for this process. */
	if (options->mode == RUN_NORMAL && !observer->go_on && !needs_relay(run))
		no_memory_runs(&lookup->task, &lookup->input);
	/* We cannot become the command once we have read ahead, since it would lose those bytes. */
	lookup->before_reading_ahead = no_memory_fails;
	lookup_start(lookup);
	return 0;
}

/* Tell the observer how the run went. */
static void report(struct run *run, enum verdict verdict, struct run_observer *observer)
{
	if (verdict == VERDICT_MISS)
		lookup_name_miss(&run->lookup);
	observer->ended(observer, &(struct run_summary){
					  .verdict = verdict,
					  .task = &run->lookup.task,
					  .key = &run->lookup.key,
					  .entry_key = &run->lookup.match.key,
					  .examined = &run->lookup.examined,
					  .refusal = buf_string(&run->lookup.match.refusal),
					  .reason = buf_string(&run->lookup.reason),
					  .next_run = run->next_run,
					  .saved = run->lookup.match.entry.record.duration,
					  .from_remote = run->lookup.match.from_remote,
				  });
}

struct ending run_command(const struct run_options *options, struct cache *cache,
			  struct run_observer *observer)
{
	struct run run = { .remote = options->remote, .output = OUTPUT_NONE, .lock = LOCK_NONE };
	int status = prepare(&run, options, cache, observer);
	struct result result = status ? failure(status) : run_in_mode(&run, observer);

	report(&run, result.verdict, observer);
	lock_release(&run.lock);
	if (result.not_started) {
		no_memory_fails();
		execute_in_place(&run.lookup.task, &run.lookup.input);
		result = failure_to_start(&run.lookup.task);
	}
	output_close(&run.output);
	lookup_close(&run.lookup);
	if (result.verdict == VERDICT_MISS)
		trim_keep_cap(cache);
	return result.ending;
}
