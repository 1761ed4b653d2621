#include "run/lookup.h"

#include "base/diag.h"
#include "base/mem.h"
#include "base/pipe.h"
#include "cache/note.h"
#include "cache/pairs.h"
#include "key/found.h"
#include "run/habit.h"

#include <errno.h>
#include <poll.h>
#include <string.h>

struct input_id lookup_input(const struct run *run)
{
	return run->input.whole ? run->input.id : input_id_without(USE_IGNORED);
}

static struct span key_pairs(const struct run *run)
{
	return (struct span){ run->key.pairs.data,
			      run->former_key ? run->key.before_interpreters : run->key.pairs.len };
}

struct sha1 lookup_leads_id(const struct run *run, const struct input_id *input)
{
	struct buf pairs = { 0 };

	buf_add_span(&pairs, key_pairs(run));
	input_add_pair(&pairs, input);
	struct sha1 id = note_id("leads", buf_span(&pairs));

	buf_free(&pairs);
	return id;
}

void lookup_aim(struct run *run, const struct input_id *input, struct span found)
{
	buf_resize(&run->pairs, 0);
	buf_add_span(&run->pairs, key_pairs(run));
	input_add_pair(&run->pairs, input);
	buf_add_span(&run->pairs, found);
	run->use = input->use;
	run->id = entry_id_of(input->sum, pairs_sum(buf_span(&run->pairs)));
	run->newest = LARGER(run->key.newest,
			     run->input.kind == INPUT_FILE ? run->input.stamp.modified : 0);
}

bool lookup_is_build(const struct record *record)
{
	bool makes = false;

	for (size_t i = 0; i < record->items.len; i++) {
		if (record->items.items[i].type == ITEM_REMOVED)
			return false;
		makes |= record->items.items[i].type == ITEM_FILE;
	}
	return makes;
}

static bool is_readable(struct run *run)
{
	struct sha_hex key = sha1_hex(run->id.key);

	switch (entry_read(run->cache, run->id.key, &run->entry)) {
	case ENTRY_OURS:
		return true;
	case ENTRY_ABSENT:
		return false;
	case ENTRY_UNREADABLE:
		return buf_fail(&run->refusal, "the entry cannot be read: %s", strerror(errno));
	case ENTRY_DAMAGED:
		if (cache_remove(run->cache, FOLDER_TOP, key.text))
			diag_warn("%s: damaged entry removed", key.text);
		return buf_fail(&run->refusal, "the entry was damaged");
	default:
		return buf_fail(&run->refusal, "the entry is in another format");
	}
}

static bool is_wanted(struct run *run)
{
	const struct run_options *options = run->options;
	const struct record *record = &run->entry.record;

	/* An entry that was pulled or copied here is younger as a file than as a run. */
	if (run->former_key &&
	    (record->time <= run->former_key ||
	     run->entry.modified > record->time + record->duration + 10 * SECOND))
		return false;
	if (entry_expired(&run->entry, options->ttl))
		return buf_fail(&run->refusal, "the entry has expired");
	if (record->perishable && options->ttl == FOREVER)
		return buf_fail(&run->refusal, "the entry is only for use with --ttl");
	/* A refresh would start from what the restore leaves, and so do the work twice over. */
	if (entry_expired(&run->entry, options->stale) &&
	    (key_edits_in_place(&run->key) || (options->key.trace && record->items.len)))
		return buf_fail(&run->refusal,
				"the entry is stale, and cannot be refreshed afterwards");
	if (!options->statuses[record->status])
		return buf_fail(&run->refusal, "the entry has status %d", record->status);
	return !options->only_builds || lookup_is_build(record) ||
	       buf_fail(&run->refusal, "the entry is not of a build");
}

static bool streams_are_sound(struct run *run)
{
	for (size_t i = 0; i < STREAM_COUNT; i++) {
		const struct record_stream *stream = &run->entry.record.streams[i];

		if (stream->is_blob &&
		    !blob_open_checked(&run->streams[i], run->cache, &stream->blob))
			return buf_fail(&run->refusal, "%s", blob_strerror(errno));
	}
	return true;
}

static void forget_entry(struct run *run)
{
	for (size_t i = 0; i < STREAM_COUNT; i++)
		blob_close(&run->streams[i]);
	plan_free(&run->plan);
	entry_free(&run->entry);
}

/* Try the entry that the run is aimed at. One that will not do is added to missed. */
static bool try_entry(struct run *run, struct strvec *missed)
{
	forget_entry(run);
	if (!run->options->force && is_readable(run) && is_wanted(run) && streams_are_sound(run) &&
	    plan_make(&run->plan, &run->entry.record, &run->key, run->cache, run->options->restore,
		      run->fds, &run->refusal))
		return true;
	strvec_add(missed, sha1_hex(run->id.key).text);
	return false;
}

/* Examine the paths of a lead, and note what was seen in run->leads. */
static void examine_lead(struct run *run, struct span lead)
{
	struct found found = { 0 };
	struct buf why = { 0 };
	struct examined *seen = VEC_ADD(&run->leads);

	buf_add_span(&seen->lead, lead);
	seen->ok = found_from_lead(&found, lead) &&
		   found_add_pairs(&found, &run->layout, run->cache, NULL, &seen->pairs, &why);
	for (size_t i = 0; i < found.served.len; i++)
		*VEC_ADD(&run->served) = found.served.items[i];
	found.served.len = 0;
	seen->newest = found.newest;
	found_free(&found);
	buf_free(&why);
}

static bool aim_at_lead(struct run *run, const struct input_id *input, struct span lead)
{
	size_t at = 0;

	while (at < run->leads.len && !span_equal(buf_span(&run->leads.items[at].lead), lead))
		at++;
	if (at == run->leads.len)
		examine_lead(run, lead);
	const struct examined *seen = &run->leads.items[at];

	lookup_aim(run, input, buf_span(&seen->pairs));
	run->newest = LARGER(run->newest, seen->newest);
	return seen->ok;
}

static bool try_leads(struct run *run, const struct input_id *input, struct strvec *missed)
{
	struct buf leads = { 0 };
	size_t tried = 0;
	bool hit = false;

	note_read(run->cache, FOLDER_HINTS, lookup_leads_id(run, input), &leads);
	struct wire in = { .rest = buf_span(&leads) };

	for (; !hit && wire_more(&in); tried++)
		hit = aim_at_lead(run, input, wire_bytes(&in)) && try_entry(run, missed);
	/* The newest lead is the best guess at what the command would read now. */
	if (!hit && tried != 1)
		aim_at_lead(run, input, wire_bytes(&(struct wire){ .rest = buf_span(&leads) }));
	buf_free(&leads);
	return hit;
}

static bool try_here(struct run *run, const struct input_id *input, struct strvec *missed)
{
	if (key_spec_discovers(&run->options->key))
		return try_leads(run, input, missed);
	lookup_aim(run, input, span_of(""));
	return try_entry(run, missed);
}

static bool try_former_key(struct run *run, const struct input_id *input)
{
	nanos fixed = key_interpreters_fixed(&run->key);
	struct strvec missed = { 0 };

	if (fixed == FOREVER)
		return false;
	run->former_key = fixed;

	bool hit = try_here(run, input, &missed);

	run->former_key = 0;
	hit = hit || try_here(run, input, &missed);
	strvec_free(&missed);
	return hit;
}

static bool pull_hint(struct run *run, struct sha1 id)
{
	struct strvec names = { 0 };

	strvec_add(&names, sha1_hex(id).text);
	bool pulled = remote_call(&run->remote, run->cache, REMOTE_PULL_HINTS, &names);

	strvec_free(&names);
	return pulled;
}

static bool try_input(struct run *run, struct input_id input, bool remotely)
{
	struct strvec missed = { 0 };

	if (remotely && key_spec_discovers(&run->options->key))
		pull_hint(run, lookup_leads_id(run, &input));
	bool hit = try_here(run, &input, &missed) || (!remotely && try_former_key(run, &input));

	if (!hit && remotely && remote_call(&run->remote, run->cache, REMOTE_PULL, &missed))
		hit = run->from_remote = try_here(run, &input, &missed);
	strvec_free(&missed);
	return hit;
}

/*
 * Read a stream to its end if the command is known to read it, or if it turns out to be empty.
 * True if it ended. Its writer may have changed files meanwhile, so the key is then made again.
 */
static bool gather(struct run *run)
{
	struct input *input = &run->input;

	if (input->whole || run->gathered)
		return false;
	struct habit habit = habit_recall(run->cache, &run->key);
	nanos start = clock_steady();
	nanos deadline = input->demanded ? FOREVER : start + habit_patience(habit);

	run->gathered = input->demanded || habit.kind == HABIT_READS;
	if (run->gathered)
		spool_fill(&run->spool, input, run->cache, deadline,
			   input->demanded ? run->cache->max_entry
					   : SMALLER(habit.size, run->cache->max_entry));
	else if (io_wait(input->fd, POLLIN, deadline) && !pipe_pending(input->fd))
		spool_fill(&run->spool, input, run->cache, clock_steady() + SECOND, 0);
	run->gathering = input->whole ? clock_steady() - start : 0;
	return (run->gathered || input->whole) && run_rekey(run) && input->whole;
}

static bool search(struct run *run, bool remotely)
{
	if (input_is_leftover(&run->input)) {
		if (try_input(run, input_id_without(USE_UNREAD), remotely))
			return true;
		if (!run->input.whole && !input_sum_file(&run->input, run->cache)) {
			run->verdict = VERDICT_UNCACHED;
			return buf_fail(&run->reason, "input: %s", strerror(errno));
		}
	}

	bool open_ended = !run->input.whole;

	if (input_is_by_chance(&run->input) && try_input(run, input_id_without(USE_NONE), remotely))
		return true;
	if (!(open_ended && (run->input.demanded || run->input.size)) &&
	    try_input(run, lookup_input(run), remotely))
		return true;
	if (open_ended && remotely && !run->gathered)
		pull_hint(run, habit_id(&run->key));
	return gather(run) && try_input(run, lookup_input(run), remotely);
}

bool lookup(struct run *run, bool ask_remote)
{
	struct input_id input = lookup_input(run);
	struct buf first = run->refusal;

	run->refusal = (struct buf){ 0 };
	bool hit = search(run, false) ||
		   (ask_remote && run->remote.reads && run->verdict == VERDICT_OPEN &&
		    !run->options->force && search(run, true));

	/* Damage that an earlier look removed now seems mere absence. */
	if (first.len)
		buf_fail(&run->refusal, "%s", first.data);
	buf_free(&first);
	if (!run->pairs.len)
		lookup_aim(run, &input, span_of(""));
	if (!hit)
		forget_entry(run);
	return hit;
}
