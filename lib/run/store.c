#include "run/store.h"

#include "base/diag.h"
#include "cache/hint.h"
#include "cache/note.h"
#include "cache/objects.h"
#include "cache/pairs.h"
#include "cache/trim.h"
#include "run/discover.h"
#include "run/habit.h"
#include "run/lookup.h"
#include "run/signals.h"

#include <errno.h>
#include <string.h>

/* What goes into the record beside the streams and the items. */
struct parts {
	struct found found;
	struct since since;
	struct buf command, names, hints, volatility;
};

/* For what the user would want to mend, as opposed to what -v explains. */
static bool warn(const struct run *run)
{
	diag_warn("%s; not stored", buf_string(&run->reason));
	return false;
}

static bool ran_cleanly(struct run *run, const struct recording *recording)
{
	const struct relay *relay = &recording->relay;
	struct buf *why = &run->reason;

	if (signals_caught() || relay->ending.signal)
		return buf_fail(why, "signal %d",
				signals_caught() ? signals_caught() : relay->ending.signal);
	if (relay->cut)
		return buf_fail(why, "its output was cut short");
	if (!run->options->statuses[relay->ending.status])
		return buf_fail(why, "status %d", relay->ending.status);
	if (recording->read_terminal)
		return buf_fail(
			why, "it read the terminal; if its result does not rest on that, use -n");
	if (relay->stragglers)
		return buf_fail(why, "a background process holds its output");
	if (run->input.kind == INPUT_STREAM && run->input.size > run->cache->max_entry)
		return buf_fail(why, "its input is larger than GTS_CACHE_MAX_ENTRY");
	return recording->input_known || buf_fail(why, "its input was not read to the end");
}

static bool inputs_held_still(struct run *run, const struct recording *recording)
{
	enum change change = key_recheck(&run->key, &run->reason);

	if (change != CHANGE_NONE)
		return change == CHANGE_UNDECLARED && warn(run);
	return run->input.kind != INPUT_FILE || recording->input.use == USE_UNREAD ||
	       input_unchanged(&run->input) ||
	       buf_fail(&run->reason, "its input changed during the run");
}

static bool list_files(struct run *run, struct recording *recording, struct parts *parts)
{
	const struct key_spec *spec = &run->options->key;
	struct buf *why = &run->reason;

	if ((spec->depfile && !discover_depfile(&run->layout, &parts->since, &parts->found,
						&recording->collection, why)) ||
	    !collect_outputs(&recording->collection, &run->key, why))
		return warn(run);
	if (spec->trace && !discover_trace(&run->layout, recording->report, &parts->found,
					   &recording->collection, &parts->volatility, why))
		return false;
	return !parts->volatility.len || run->options->ttl != FOREVER ||
	       buf_fail(why, "%s, and there is no --ttl", parts->volatility.data);
}

/* A wait that ran out is not counted: the writer may have been waiting for the command's answer. */
static struct habit habit_of(const struct run *run, const struct recording *recording)
{
	nanos took = recording->feed.ended ? recording->feed.ended - recording->started
					   : recording->duration;

	return (struct habit){ recording->consumed ? HABIT_READS : HABIT_SAW_END,
			       LARGER(took, run->gathering), run->input.size };
}

/* Complete the key, and note the hints that will lead the next look-up to it. */
static bool aim(struct run *run, const struct recording *recording, struct parts *parts)
{
	struct buf lead = { 0 }, pairs = { 0 };

	found_to_lead(&parts->found, &lead);
	bool ok = found_add_pairs(&parts->found, &run->layout, run->cache, &parts->since, &pairs,
				  &run->reason);

	if (ok)
		lookup_aim(run, &recording->input, buf_span(&pairs));
	run->newest = LARGER(run->newest, parts->found.newest);
	if (key_spec_discovers(&run->options->key)) {
		struct sha1 id = lookup_leads_id(run, &recording->input);

		pairs_put(&parts->hints, "", SUM_SPAN(id), buf_span(&lead));
		/* With the list, the next run can look at these files before it starts. */
		if (!ok && parts->found.served.len)
			hint_add(run->cache, id, buf_span(&lead));
	}
	if (recording->input.use != USE_IGNORED && recording->input.use != USE_UNREAD &&
	    (run->input.kind == INPUT_STREAM ||
	     (recording->consumed && recording->consumed >= run->input.size)))
		habit_put(&parts->hints, run->cache, &run->key, habit_of(run, recording));
	buf_free(&lead);
	buf_free(&pairs);
	return ok;
}

static bool is_worth_keeping(struct run *run, const struct recording *recording,
			     const struct record *record)
{
	const struct capture *capture = &recording->capture;

	if (capture->size + recording->collection.size > run->cache->max_entry)
		return buf_fail(&run->reason, "larger than GTS_CACHE_MAX_ENTRY");
	if (capture->size + recording->collection.size + record->pairs.len + record->hints.len >
	    run->cache->max_size)
		return buf_fail(&run->reason, "larger than GTS_CACHE_MAX_SIZE");
	if (capture->error == E2BIG)
		return buf_fail(&run->reason,
				"it switches between stdout and stderr over a million times");
	return !run->options->only_builds || lookup_is_build(record) ||
	       buf_fail(&run->reason, "it makes no file, or removes one");
}

static bool write_entry(struct run *run, struct recording *recording, struct record *record)
{
	bool has_blobs = record->items.len || recording->capture.streams[STREAM_OUT].blob.cache ||
			 recording->capture.streams[STREAM_ERR].blob.cache;
	int hold = has_blobs ? objects_hold(run->cache, false) : -1;
	bool ok = collect_store(&recording->collection, run->cache, &run->reason);

	if (ok) {
		ok = capture_commit(&recording->capture, record);
		record->type = record_type_for(record);
		ok = (ok && entry_write(run->cache, &run->id, record)) ||
		     buf_fail(&run->reason, "%s: %s", run->cache->path, strerror(errno));
	}
	io_close(&hold);
	return ok || warn(run);
}

static bool keep(struct run *run, struct recording *recording, struct parts *parts)
{
	const struct strvec *argv = &run->options->key.argv;

	for (size_t i = 0; i < argv->len; i++)
		wire_put_string(&parts->command, argv->items[i]);
	if (run->options->key.depfile)
		key_names(&run->key, &parts->names);
	struct record record = {
		.version = key_spec_discovers(&run->options->key) ? 2 : 1,
		.time = recording->time,
		.duration = recording->duration,
		.status = (uint8_t)recording->relay.ending.status,
		.perishable = parts->volatility.len > 0,
		.consumed = recording->consumed,
		.command = buf_span(&parts->command),
		.pairs = buf_span(&run->pairs),
		.names = buf_span(&parts->names),
		.hints = buf_span(&parts->hints),
		.items = recording->collection.items,
	};

	if (!is_worth_keeping(run, recording, &record) || !write_entry(run, recording, &record))
		return false;
	hint_add_all(run->cache, record.hints);
	for (size_t i = 0; i < run->key.survey.trees.len; i++)
		tree_remember(&run->key.survey.trees.items[i], run->cache);
	collect_freshen(&recording->collection, run->newest);
	return true;
}

/* Eviction may have taken the entry at once, or the hint that leads to it. */
static void confirm(struct run *run, const struct recording *recording)
{
	struct buf leads = { 0 };

	if (faccessat(cache_folder(run->cache, FOLDER_TOP), sha1_hex(run->id.key).text, F_OK, 0) !=
	    0)
		buf_fail(&run->reason, "it does not fit within GTS_CACHE_MAX_SIZE");
	else if (key_spec_discovers(&run->options->key) &&
		 !note_read(run->cache, FOLDER_HINTS, lookup_leads_id(run, &recording->input),
			    &leads))
		buf_fail(&run->reason, "its list of inputs cannot be written, or takes over a "
				       "tenth of GTS_CACHE_MAX_SIZE");
	buf_free(&leads);
}

void store(struct run *run, struct recording *recording)
{
	struct parts parts = { .since = { .time = recording->time, .seen = &run->served } };
	struct strvec keys = { 0 };

	if (ran_cleanly(run, recording) && inputs_held_still(run, recording) &&
	    list_files(run, recording, &parts) && aim(run, recording, &parts) &&
	    keep(run, recording, &parts)) {
		lock_release(&run->lock);
		strvec_add(&keys, sha1_hex(run->id.key).text);
		remote_call(&run->remote, run->cache, REMOTE_PUSH, &keys);
		trim_keep_cap(run->cache);
		confirm(run, recording);
	}
	strvec_free(&keys);
	found_free(&parts.found);
	buf_free(&parts.command);
	buf_free(&parts.names);
	buf_free(&parts.hints);
	buf_free(&parts.volatility);
}
