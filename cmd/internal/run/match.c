/* Finding the entry for one key and one input, and checking that it may be replayed. */
#include "run/lookup.h"

#include "base/diag.h"
#include "base/mem.h"
#include "deps/manifest.h"
#include "store/note.h"
#include "trace/judge/agreement.h"
#include "trace/judge/result.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* One pass over the local cache. */
struct search {
	const struct query *query;
	struct span known;    /* the pairs that precede the input's */
	nanos made_after;     /* if not 0, only an entry made here since then will do */
	struct strvec missed; /* the keys that were tried in vain */
};

static bool is_readable(struct cache *cache, struct match *match)
{
	const struct gts_sum key = match->key.id.key;

	switch (entry_read(cache, key, &match->entry)) {
	case ENTRY_OURS:
		return true;
	case ENTRY_ABSENT:
		return false;
	case ENTRY_UNREADABLE:
		return buf_fail(&match->refusal, "the entry cannot be read: %s", strerror(errno));
	case ENTRY_DAMAGED:
		if (entry_remove(cache, key))
			diag_warn("%s: damaged entry removed", gts_sum_hex(key).text);
		return buf_fail(&match->refusal, "the entry was damaged");
	default:
		return buf_fail(&match->refusal, "the entry is in another format");
	}
}

static bool fits_search(const struct search *search, const struct entry *entry)
{
	const struct record *record = &entry->record;

	/* A command that did not move the offset may have used what lies before it. */
	if (search->query->partly_read && search->query->input.use == USE_READ && !record->consumed)
		return false;
	/* An entry that was pulled or copied here is younger as a file than as a run. */
	if (!search->made_after)
		return true;
	return record->time > search->made_after &&
	       entry->modified <= record->time + record->duration + 10 * SECOND;
}

/* Every whole trace says which variables count, so a manifest that does not is a part of one. */
static bool is_whole_trace(struct span manifest)
{
	enum dep_kind kind;
	const char *path;

	for (struct wire in = { .rest = manifest }; manifest_next(&in, &kind, &path);)
		if (kind == DEP_ENVIRONMENT || kind == DEP_VARIABLES)
			return true;
	return false;
}

/* A caller with a time limit, or with trust, takes any result that is there whole. */
static bool is_confirmed_enough(const struct run_options *options, const struct record *record,
				struct buf *why)
{
	if (record->type == RECORD_SUMS) {
		agreement_holds(&record->agreement, why);
		return false;
	}
	if (record->agreement.standing == STANDING_CERTAIN)
		return true;
	if (options->ttl != FOREVER || options_trust(options))
		return true;
	return agreement_holds(&record->agreement, why);
}

/* Whether an entry rests on a trace of format version 2 alone, and on no word of the user's. */
static bool is_old_trace(const struct record *record, const struct run_options *options)
{
	if (record->version != 2 || !options->key.trace)
		return false;
	return !options->key.try_trace && options->ttl == FOREVER;
}

/* Whether the options allow an entry to be replayed. */
static bool is_wanted(const struct query *query, const struct entry *entry, struct span manifest,
		      struct buf *why)
{
	const struct run_options *options = query->task->options;
	const struct record *record = &entry->record;

	if (!is_confirmed_enough(options, record, why))
		return false;
	if (entry_expired(entry, options->ttl))
		return buf_fail(why, "the entry has expired");
	if (record->is_volatile && options->ttl == FOREVER)
		return buf_fail(why, "the entry is only for use with --ttl");
	/* A refresh would start from what the restore leaves, and so do the work twice over. */
	if (entry_expired(entry, options->stale) &&
	    (key_edits_in_place(query->key) || (options->key.trace && record->items.len)))
		return buf_fail(why, "the entry is stale, and cannot be refreshed afterwards");
	if (record->version == 1 && options->key.root &&
	    result_may_name_checkout(record, &query->task->layout, query->task->cache))
		return buf_fail(why, "the entry is in format 1, and may name another checkout");
	if (record->version == 2 && options->key.try_trace && !is_whole_trace(manifest))
		return buf_fail(why, "the entry was stored without all that its trace showed");
	if (is_old_trace(record, options) &&
	    !result_old_trace_holds(record, &query->task->layout, manifest, query->task->cache,
				    why))
		return false;
	if (!options->statuses[record->status])
		return buf_fail(why, "the entry has status %d", record->status);
	if (!options->only_builds)
		return true;
	if (options->key.policy.stores_trials)
		return true;
	if (items_are_a_build(&record->items))
		return true;
	return buf_fail(why, "the entry is not of a build");
}

static bool open_streams(struct cache *cache, struct match *match)
{
	for (size_t i = 0; i < STREAM_COUNT; i++) {
		const struct record_stream *stream = &match->entry.record.streams[i];

		if (stream->is_blob && !blob_open_checked(&match->streams[i], cache, &stream->blob))
			return buf_fail(&match->refusal, "%s", blob_strerror(errno));
	}
	return true;
}

/* Fill an empty list of locks from an encoded manifest. */
static void path_locks_list(struct path_locks *locks, struct span manifest,
			    const struct workspace *workspace)
{
	enum dep_kind kind;
	const char *path;

	for (struct wire in = { .rest = manifest }; manifest_next(&in, &kind, &path);) {
		if (kind != DEP_LOCK)
			continue;
		*VEC_ADD(locks) =
			(struct path_lock){ .path = mem_string(path),
					    .absolute = workspace_absolute(workspace, path),
					    .fd = -1 };
	}
}

/* Release a list whose locks are not taken, and leave it empty. */
static void path_locks_free(struct path_locks *locks)
{
	for (size_t i = 0; i < locks->len; i++) {
		free(locks->items[i].path);
		free(locks->items[i].absolute);
	}
	free(locks->items);
	*locks = (struct path_locks){ 0 };
}

static void forget_entry(struct match *match)
{
	for (size_t i = 0; i < STREAM_COUNT; i++)
		blob_close(&match->streams[i]);
	plan_free(&match->plan);
	path_locks_free(&match->locks);
	buf_free(&match->manifest);
	entry_free(&match->entry);
}

bool match_make_plan(struct match *match, const struct task *task, const struct key *key)
{
	plan_free(&match->plan);
	return plan_make(&match->plan, &match->entry.record, key, task->cache,
			 task->options->restore, task->fds, &match->locks, &match->refusal);
}

static bool is_usable(const struct search *search, struct span manifest, struct match *match)
{
	const struct task *task = search->query->task;

	if (task->options->force)
		return false;
	if (!is_readable(task->cache, match) || !fits_search(search, &match->entry))
		return false;
	if (!is_wanted(search->query, &match->entry, manifest, &match->refusal))
		return false;
	if (!open_streams(task->cache, match))
		return false;
	buf_add_span(&match->manifest, manifest);
	path_locks_list(&match->locks, manifest, &task->layout.workspace);
	return match_make_plan(match, task, search->query->key);
}

/* Try the entry under the key that the match has now. */
static bool try_entry(struct search *search, struct span manifest, struct match *match)
{
	forget_entry(match);
	if (is_usable(search, manifest, match))
		return true;
	forget_entry(match);
	strvec_add(&search->missed, gts_sum_hex(match->key.id.key).text);
	return false;
}

/* The present state of the inputs in a manifest, which is found only once. */
static const struct examined_manifest *examine(const struct query *query, struct span encoded)
{
	const struct dep_scope scope = layout_scope(&query->task->layout);
	struct examined *all = query->examined;
	const struct run_options *options = query->task->options;
	/* A replay waits for the locks and takes them. A probe or an audit can only look at them.
	 */
	struct manifest manifest = { .locks_are_free =
					     options->mode == RUN_NORMAL && !options->audit };
	struct buf why = { 0 };

	for (size_t i = 0; i < all->len; i++)
		if (span_equal(buf_span(&all->items[i].encoded), encoded))
			return &all->items[i];

	struct examined_manifest *seen = VEC_ADD(all);

	buf_add_span(&seen->encoded, encoded);
	seen->ok =
		manifest_decode(&manifest, encoded) &&
		manifest_add_pairs(&manifest, &scope, query->task->cache, NULL, &seen->pairs, &why);
	seen->newest = manifest.newest;
	while (manifest.served.len)
		*VEC_ADD(&all->served) = manifest.served.items[--manifest.served.len];
	manifest_free(&manifest);
	buf_free(&why);
	return seen;
}

static bool key_by_manifest(const struct search *search, struct span encoded, struct entry_key *key)
{
	const struct examined_manifest *seen = examine(search->query, encoded);

	entry_key_set(key, search->known, &search->query->input, buf_span(&seen->pairs));
	key->newest = seen->newest;
	return seen->ok;
}

/* Try the entry that each remembered list of inputs leads to, the newest first. */
static bool try_manifests(struct search *search, struct match *match)
{
	const struct query *query = search->query;
	struct buf hint = { 0 };
	size_t tried = 0;
	bool hit = false;

	note_read(query->task->cache, FOLDER_HINTS, entry_key_stem(search->known, &query->input),
		  &hint);
	for (struct wire in = { .rest = buf_span(&hint) }; !hit && wire_more(&in); tried++) {
		struct span manifest = wire_bytes(&in);

		hit = key_by_manifest(search, manifest, &match->key) &&
		      try_entry(search, manifest, match);
	}
	/* The newest manifest is the best guess at what the command would read now. */
	if (!hit && tried != 1)
		key_by_manifest(search, wire_bytes(&(struct wire){ .rest = buf_span(&hint) }),
				&match->key);
	buf_free(&hint);
	return hit;
}

static bool try_here(struct search *search, struct match *match)
{
	if (key_spec_discovers(&search->query->task->options->key))
		return try_manifests(search, match);
	/* A result that names its checkout has the manifest that says so. No hint is needed for
	 * that. */
	const char located[] = { DEP_LOCATION, '.', '\0' };

	if (search->query->task->options->key.root &&
	    key_by_manifest(search, span_from(located, sizeof located), &match->key) &&
	    try_entry(search, span_of(""), match))
		return true;
	entry_key_set(&match->key, search->known, &search->query->input, span_of(""));
	return try_entry(search, span_of(""), match);
}

/* Format version 1 left interpreters out of the key, so try such a key too. */
static bool try_without_interpreters(const struct query *query, struct match *match)
{
	struct search search = { .query = query,
				 .known = span_from(query->key->pairs.data,
						    query->key->before_interpreters),
				 .made_after = key_interpreters_fixed(query->key) };
	struct match older = MATCH_NONE;
	bool hit = search.made_after != FOREVER && try_here(&search, &older);

	match_free(hit ? match : &older);
	if (hit) {
		*match = older;
		match->plan.record = &match->entry.record;
	}
	strvec_free(&search.missed);
	return hit;
}

bool match_find(const struct query *query, struct match *match)
{
	struct search search = { .query = query, .known = buf_span(&query->key->pairs) };
	struct cache *cache = query->task->cache;

	if (query->remote && key_spec_discovers(&query->task->options->key))
		remote_call_one(query->remote, cache, REMOTE_PULL_HINTS,
				entry_key_stem(search.known, &query->input));

	bool hit = try_here(&search, match);

	if (!hit && !query->remote)
		hit = try_without_interpreters(query, match);
	else if (!hit && remote_call(query->remote, cache, REMOTE_PULL, &search.missed))
		hit = match->from_remote = try_here(&search, match);
	strvec_free(&search.missed);
	return hit;
}

void match_free(struct match *match)
{
	forget_entry(match);
	buf_free(&match->key.pairs);
	buf_free(&match->refusal);
}

void examined_free(struct examined *examined)
{
	for (size_t i = 0; i < examined->len; i++) {
		buf_free(&examined->items[i].encoded);
		buf_free(&examined->items[i].pairs);
	}
	free(examined->items);
	files_free(&examined->served);
	*examined = (struct examined){ 0 };
}
