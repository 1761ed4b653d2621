#include "run/replay.h"

#include "base/diag.h"
#include "base/pipe.h"
#include "cache/tally.h"
#include "cache/trim.h"
#include "run/lookup.h"
#include "run/refresh.h"
#include "run/restore.h"
#include "run/signals.h"

#include <errno.h>
#include <signal.h>
#include <unistd.h>

/* False if the command should run instead, as it may unless its inputs are now half restored. */
static bool restore_files(struct run *run)
{
	enum restore_result result = restore_apply(&run->plan, run->newest, &run->refusal);

	if (result != RESTORE_HALFWAY ||
	    !(run->options->key.trace || key_edits_in_place(&run->key)))
		return result == RESTORE_DONE;
	diag("%s", buf_string(&run->refusal));
	run_give_up(run, RUN_TROUBLE);
	return false;
}

static bool send_turn(struct run *run, enum stream_id id, struct span *rest, size_t len)
{
	if (run->entry.record.streams[id].is_blob)
		return blob_send(&run->streams[id], run->fds[id], len);
	struct span part = { rest->data, len };

	*rest = span_after(*rest, len);
	return io_write(run->fds[id], part);
}

/* Returns any errno for standard output. A broken pipe ends us as it would have the command. */
static int send_streams(struct run *run)
{
	const struct record *record = &run->entry.record;
	struct span rest[] = { record->streams[STREAM_OUT].bytes,
			       record->streams[STREAM_ERR].bytes };
	int errors[STREAM_COUNT] = { 0 };

	for (size_t i = 0; i < STREAM_COUNT; i++) {
		if (record->streams[i].is_blob && pipe_is(run->fds[i])) {
			pipe_widen(run->fds[i]);
			blob_freeze(&run->streams[i], run->cache);
		}
	}
	for (struct wire in = { .rest = record->order }; wire_more(&in);) {
		uint32_t turn = wire_u32(&in);
		enum stream_id id = turn & TURN_ERR ? STREAM_ERR : STREAM_OUT;

		if (errors[id] || send_turn(run, id, &rest[id], turn & ~TURN_ERR))
			continue;
		errors[id] = errno;
		if (errno == EPIPE && !run->options->finish) {
			run->ending = (struct ending){ 128 + SIGPIPE,
						       signals_ignored(SIGPIPE) ? 0 : SIGPIPE };
			break;
		}
	}
	return errors[STREAM_OUT];
}

static void keep_accounts(struct run *run)
{
	const struct run_options *options = run->options;
	const uint64_t counts[COUNTERS] = {
		[COUNT_HITS] = 1,
		[COUNT_REMOTE_HITS] = run->from_remote,
		[COUNT_SAVED] = (uint64_t)run->entry.record.duration,
	};

	if (run->cache->use != CACHE_WRITE)
		return;
	tally_add(run->cache, options->key.argv.items[0], counts);
	if (options->output && !options->keep && !run->ending.status) {
		trim_entry(run->cache, &run->entry);
		return;
	}
	cache_touch(run->cache, FOLDER_TOP, sha1_hex(run->id.key).text);
	if (entry_expired(&run->entry, options->stale))
		refresh(run);
}

bool replay(struct run *run)
{
	const struct record *record = &run->entry.record;

	if (!restore_files(run))
		return run->done;
	lock_release(&run->lock);
	run->verdict = run->plan.repairs ? VERDICT_RESTORE : VERDICT_HIT;
	run->ending = (struct ending){ record->status };
	if (run->input.kind == INPUT_FILE && record->consumed)
		lseek(run->input.fd, (off_t)(run->input.start + record->consumed), SEEK_SET);
	run_conclude(run, send_streams(run));
	keep_accounts(run);
	return true;
}

bool run_replay(struct run *run)
{
	return run->done || (run->verdict == VERDICT_OPEN && lookup(run, true) && replay(run));
}
