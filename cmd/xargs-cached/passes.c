/*
 * A tool's passes as one cache entry. Results are noted as they come, and each write merges them
 * with what is on disk, so that runs which overlap all keep their passes.
 */
#include "passes.h"

#include "base/diag.h"
#include "base/mem.h"
#include "run/options.h"
#include "store/entry.h"
#include "store/lock.h"
#include "store/pairs.h"
#include "why/why.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#define SAVE_INTERVAL (SECOND / 10)

/* Facts that a context states of itself. The first two have the time at which its batch began. */
#define FACT_CHECKED "checked"
#define FACT_VOLATILE "checked, and volatile"
#define FACT_WHOLE "rests on its whole batch"

static struct stamp entry_stamp(const struct passes *passes)
{
	struct stat st;

	if (fstatat(cache_folder(passes->cache, FOLDER_TOP), gts_sum_hex(passes->id.key).text, &st,
		    AT_SYMLINK_NOFOLLOW) != 0)
		return (struct stamp){ 0 };
	return stamp_of(&st);
}

/* Remove an entry that could not be merged, unless it is absent or somebody else's. */
static void remove_if_damaged(struct cache *cache, struct gts_sum key, enum entry_state found)
{
	if (found != ENTRY_OURS && found != ENTRY_DAMAGED)
		return;
	if (entry_remove(cache, key))
		diag_warn("%s: damaged state removed", gts_sum_hex(key).text);
}

/* Merge the entry into the table, if it has changed since we saw it. Returns whether it did. */
static bool load(struct passes *passes)
{
	struct stamp now = entry_stamp(passes);
	struct entry entry;

	if (stamp_equal(&now, &passes->seen))
		return false;
	passes->seen = now;

	enum entry_state found = entry_read(passes->cache, passes->id.key, &entry);
	bool merged = found == ENTRY_OURS && pass_table_merge(&passes->table, entry.record.state);

	entry_free(&entry);
	if (!merged) {
		remove_if_damaged(passes->cache, passes->id.key, found);
		return false;
	}
	/* If a pull has brought back revoked passes, both caches get the table without them. */
	if (revoked_apply(passes->cache, passes->id.key, &passes->table))
		passes->unsaved = passes->unshared = true;
	return true;
}

static struct gts_id id_for(const struct buf *pairs)
{
	return sum_id(sum_of(span_of("")), pairs_sum(buf_span(pairs)));
}

static void add_project_pairs(struct buf *pairs, const char *state, const char *project)
{
	pairs_add(pairs, "state", state);
	pairs_add(pairs, "project", xxh_hex(xxh_of(span_of(project))).text);
}

/*
 * Untraced passes belong to their project, and record_can_travel() keeps them off a remote, because
 * nothing says what else the tool found there.
 */
static void make_pairs(struct passes *passes)
{
	const struct strvec *excludes = &passes->key->layout->excludes;

	if (passes->traced)
		pairs_add(&passes->pairs, "state", RECORD_PASSES);
	else
		add_project_pairs(&passes->pairs, "untraced passes", passes->project);
	buf_add_span(&passes->pairs, buf_span(&passes->key->pairs));
	for (size_t i = 0; passes->traced && i < excludes->len; i++)
		pairs_put(&passes->pairs, "exclude:", span_of(excludes->items[i]), span_of(""));
	/* A table without this pair takes for granted that the tool checks each file alone. */
	if (passes->traced && passes->known->reach != REACH_FILE)
		pairs_add(&passes->pairs, "batches", "count");
}

void passes_open(struct passes *passes, const struct file_list *list)
{
	const struct layout *layout = passes->key->layout;

	passes->spec = *layout->spec;
	passes->layout = *layout;
	passes->layout.spec = &passes->spec;
	passes->spec.ignored_env = passes->layout.excludes = (struct strvec){ 0 };
	strvec_add_all(&passes->spec.ignored_env, layout->spec->ignored_env.items);
	strvec_add_all(&passes->layout.excludes, layout->excludes.items);
	if (passes->traced)
		batch_inputs_narrow(&passes->spec.ignored_env, &passes->layout.excludes, list);
	make_pairs(passes);
	passes->id = id_for(&passes->pairs);
	if (load(passes))
		cache_touch(passes->cache, FOLDER_TOP, gts_sum_hex(passes->id.key).text);
	history_read(&passes->history, passes->cache, passes->project, passes->id.key);
}

static bool fetch_from_remote(struct passes *passes, struct remote *remote)
{
	const bool had_some = passes->table.passes.len > 0;

	remote_call_one(remote, passes->cache, REMOTE_PULL, passes->id.key);
	if (!load(passes))
		return false;
	/* The pull has replaced the entry, so our own passes must be written again. */
	if (had_some)
		passes->unsaved = true;
	return true;
}

/* The table of a project, of format version 1, is only ever read. */
static bool fetch_from_project(struct passes *passes)
{
	const struct xxh tool = xxh_of(buf_span(&passes->key->pairs));
	const size_t before = passes->table.passes.len;
	struct buf pairs = { 0 };
	struct entry entry;

	add_project_pairs(&pairs, "xargs-cached", passes->project);

	const struct gts_sum key = id_for(&pairs).key;
	enum entry_state found = entry_read(passes->cache, key, &entry);

	if (found != ENTRY_OURS ||
	    !pass_table_merge_project(&passes->table, entry.record.state, tool))
		remove_if_damaged(passes->cache, key, found);
	entry_free(&entry);
	buf_free(&pairs);
	if (passes->table.passes.len == before)
		return false;
	revoked_apply(passes->cache, passes->id.key, &passes->table);
	passes->unsaved = true;
	return true;
}

bool passes_fetch(struct passes *passes, struct remote *remote)
{
	return passes->traced ? fetch_from_remote(passes, remote) : fetch_from_project(passes);
}

static struct pass pass_of(const char *name, const struct file *file)
{
	return pass_for(name, file->hash, file->mode & S_IXUSR);
}

/* Whether a file has a pass in a context that holds. Those that are not known yet are marked as
 * wanted. */
static bool has_passed(struct pass_table *table, struct pass wanted)
{
	struct index_probe probe = index_probe(&table->pass_index, wanted.name);
	bool holds = false;

	for (const struct pass *pass; (pass = pass_table_next_pass(table, &probe));) {
		struct context *context = &table->contexts.items[pass->context];

		if (pass->status == PASS_REVOKED || !xxh_equal(pass->id, wanted.id))
			continue;
		if (context->truth == TRUTH_HOLDS)
			holds = true;
		if (context->truth == TRUTH_UNKNOWN)
			context->truth = TRUTH_WANTED;
	}
	return holds;
}

bool passes_know(const struct passes *passes, const char *name, const struct file *file,
		 bool any_content)
{
	struct pass wanted = pass_of(name, file);
	struct index_probe probe = index_probe(&passes->table.pass_index, wanted.name);

	for (const struct pass *pass; (pass = pass_table_next_pass(&passes->table, &probe));)
		if (pass->status != PASS_REVOKED && (any_content || xxh_equal(pass->id, wanted.id)))
			return true;
	return false;
}

enum check_state passes_last_failure(const struct passes *passes, const char *name,
				     const struct file *file)
{
	return history_find(&passes->history, pass_of(name, file));
}

static struct span pairs_of_item(const struct manifest *manifest, size_t at,
				 const struct buf *pairs)
{
	size_t start = at ? manifest->ends[at - 1] : 0;

	return span_from(buf_string(pairs) + start, manifest->ends[at] - start);
}

static bool is_fact(const struct stored_dep *dependency, const char *name)
{
	return dependency->dep.kind == DEP_FACT && strcmp(dependency->dep.subject, name) == 0;
}

static bool is_time(const struct stored_dep *dependency)
{
	return is_fact(dependency, FACT_CHECKED) || is_fact(dependency, FACT_VOLATILE);
}

static bool is_in_time(const struct passes *passes, const struct stored_dep *dependency)
{
	const uint64_t now = (uint64_t)clock_now();
	struct pair pair;

	if (passes->ttl == FOREVER)
		return !is_fact(dependency, FACT_VOLATILE);
	if (!pairs_next(&(struct wire){ .rest = buf_span(&dependency->pairs) }, &pair))
		return false;

	const uint64_t began = wire_u64(&(struct wire){ .rest = pair.value });

	return began <= now && now - began < (uint64_t)passes->ttl;
}

/* DEP_LIST has all the names of a directory. Other listings lack those like the listed files. */
static struct dep_scope scope_for(const struct passes *passes, bool full_listings)
{
	return layout_scope(full_listings ? passes->key->layout : &passes->layout);
}

static bool is_due(const struct stored_dep *dependency, bool full_listings)
{
	return dependency->truth == TRUTH_WANTED &&
	       (dependency->dep.kind == DEP_LIST) == full_listings;
}

/* Settle the wanted dependencies of one scope, by comparing their pairs with the present ones. */
static void examine_dependencies(struct passes *passes, bool full_listings)
{
	const struct dep_scope scope = scope_for(passes, full_listings);
	struct pass_table *table = &passes->table;
	struct manifest manifest = { 0 };
	struct buf pairs = { 0 }, why = { 0 };

	for (size_t i = 0; i < table->dependencies.len; i++)
		if (is_due(&table->dependencies.items[i], full_listings))
			manifest_add(&manifest, table->dependencies.items[i].dep.kind,
				     table->dependencies.items[i].dep.subject, NULL);

	bool ok = manifest_add_pairs(&manifest, &scope, passes->cache, NULL, &pairs, &why);

	for (size_t i = 0, at = 0; i < table->dependencies.len; i++) {
		struct stored_dep *dependency = &table->dependencies.items[i];

		if (!is_due(dependency, full_listings))
			continue;

		struct span now = pairs_of_item(&manifest, at++, &pairs);

		dependency->truth = ok && span_equal(now, buf_span(&dependency->pairs))
					    ? TRUTH_HOLDS
					    : TRUTH_FAILS;
		if (dependency->truth == TRUTH_FAILS && passes->causes)
			why_compare(passes->key, passes->cache, buf_span(&dependency->pairs), now,
				    passes->causes);
	}
	manifest_free(&manifest);
	buf_free(&pairs);
	buf_free(&why);
}

static void want_dependencies(struct passes *passes, const struct context *context)
{
	for (size_t i = 0; i < context->len; i++) {
		struct stored_dep *dependency =
			&passes->table.dependencies.items[context->items[i]];

		if (dependency->truth != TRUTH_UNKNOWN)
			continue;
		if (is_time(dependency))
			dependency->truth =
				is_in_time(passes, dependency) ? TRUTH_HOLDS : TRUTH_FAILS;
		else if (is_fact(dependency, FACT_WHOLE))
			dependency->truth = TRUTH_HOLDS;
		else
			dependency->truth = TRUTH_WANTED;
	}
}

static bool is_sign(const struct passes *passes, const struct stored_dep *dependency)
{
	return dependency->dep.kind == DEP_PATH &&
	       checkers_is_sign(passes->known, dependency->dep.subject);
}

/*
 * Besides its dependencies, a context needs a time to serve --ttl, and needs its whole batch if it
 * shows that the tool worked across files.
 */
static enum truth truth_of(const struct passes *passes, const struct context *context)
{
	bool has_time = false, has_sign = false, is_whole = false;

	for (size_t i = 0; i < context->len; i++) {
		const struct stored_dep *dependency =
			&passes->table.dependencies.items[context->items[i]];

		if (dependency->truth != TRUTH_HOLDS)
			return TRUTH_FAILS;
		has_time |= is_time(dependency);
		has_sign |= is_sign(passes, dependency);
		is_whole |= is_fact(dependency, FACT_WHOLE);
	}
	if (passes->ttl != FOREVER && !has_time)
		return TRUTH_FAILS;
	return has_sign && !is_whole ? TRUTH_FAILS : TRUTH_HOLDS;
}

/* Settle the truth of the wanted contexts. */
static void examine_contexts(struct passes *passes)
{
	struct pass_table *table = &passes->table;
	struct context *const contexts = table->contexts.items;

	for (size_t i = 0; i < table->contexts.len; i++)
		if (contexts[i].truth == TRUTH_WANTED)
			want_dependencies(passes, &contexts[i]);
	examine_dependencies(passes, false);
	examine_dependencies(passes, true);
	for (size_t i = 0; i < table->contexts.len; i++)
		if (contexts[i].truth == TRUTH_WANTED)
			contexts[i].truth = truth_of(passes, &contexts[i]);
}

void passes_find(struct passes *passes, const struct file_list *list, bool *passed)
{
	struct pass *wanted = mem_array(list->files.len, sizeof *wanted);

	for (size_t i = 0; i < list->files.len; i++) {
		wanted[i] = pass_of(list->names[i], &list->files.items[i]);
		has_passed(&passes->table, wanted[i]);
	}
	examine_contexts(passes);
	for (size_t i = 0; i < list->files.len; i++)
		if (list->files.items[i].hashed && has_passed(&passes->table, wanted[i]))
			passed[i] = true;
	free(wanted);
}

static bool add_dependencies(struct passes *passes, struct manifest *manifest,
			     const struct run_start *start, struct context *context,
			     struct buf *why)
{
	const struct dep_scope scope =
		scope_for(passes, manifest->len && manifest->items[0].kind == DEP_LIST);
	struct buf pairs = { 0 };
	bool ok = manifest_add_pairs(manifest, &scope, passes->cache, start, &pairs, why);

	for (size_t i = 0; ok && i < manifest->len; i++)
		*VEC_ADD(context) = pass_table_add_dependency(&passes->table, &manifest->items[i],
							      pairs_of_item(manifest, i, &pairs));
	buf_free(&pairs);
	return ok;
}

static void add_fact(struct passes *passes, struct context *context, const char *name, nanos time)
{
	const struct dep dep = { .kind = DEP_FACT, .subject = (char *)name };
	struct buf value = { 0 }, pairs = { 0 };

	wire_put_u64(&value, (uint64_t)time);
	pairs_put(&pairs, dep_kind_prefix(DEP_FACT), span_of(name), buf_span(&value));
	*VEC_ADD(context) = pass_table_add_dependency(&passes->table, &dep, buf_span(&pairs));
	buf_free(&value);
	buf_free(&pairs);
}

bool passes_add_context(struct passes *passes, struct batch_inputs *inputs, nanos began,
			uint32_t *context, struct buf *why)
{
	const struct run_start start = { .time = began, .seen = &(struct files){ 0 } };
	struct context made = { 0 };

	if (!add_dependencies(passes, &inputs->read, &start, &made, why) ||
	    !add_dependencies(passes, &inputs->listings, NULL, &made, why) ||
	    !add_dependencies(passes, &inputs->other, NULL, &made, why)) {
		free(made.items);
		return false;
	}
	if (inputs->is_whole)
		add_fact(passes, &made, FACT_WHOLE, 0);
	/* Without --ttl there is no time, so that batches which rest on the same share a context.
	 */
	if (passes->ttl != FOREVER)
		add_fact(passes, &made, inputs->is_volatile ? FACT_VOLATILE : FACT_CHECKED, began);
	*context = pass_table_add_context(&passes->table, made);
	return true;
}

/* Take back the passes of a file that hold now, since the tool has contradicted them. */
static void revoke_passes(struct passes *passes, struct pass wanted)
{
	struct pass_table *table = &passes->table;
	struct index_probe probe = index_probe(&table->pass_index, wanted.name);

	for (const struct pass *pass; (pass = pass_table_next_pass(table, &probe));) {
		if (xxh_equal(pass->id, wanted.id) &&
		    table->contexts.items[pass->context].truth == TRUTH_HOLDS) {
			table->passes.items[probe.position].status = PASS_REVOKED;
			passes->unsaved = passes->unshared = true;
		}
	}
}

void passes_note(struct passes *passes, const char *name, const struct file *file,
		 enum check_state check_state, uint32_t context)
{
	struct pass pass = pass_of(name, file);

	history_note(&passes->history, pass, check_state);
	if (check_state != CHECK_PASSED) {
		revoke_passes(passes, pass);
		return;
	}
	pass.context = context;
	pass_table_add_pass(&passes->table, pass)->status = PASS_SEEN;
	passes->unsaved = passes->unshared = true;
}

static void write_entry(struct passes *passes)
{
	struct cache *cache = passes->cache;
	const uint64_t grown = cache->grown;
	struct buf command = { 0 }, body = { 0 };

	wire_put_string(&command, "xargs-cached");
	for (size_t i = 0; i < passes->spec.argv.len; i++)
		wire_put_string(&command, passes->spec.argv.items[i]);
	pass_table_encode(&body, &passes->table);

	const struct record record = { .version = passes->traced ? 1 : 3,
				       .type = RECORD_STATE,
				       .time = clock_now(),
				       .command = buf_span(&command),
				       .pairs = buf_span(&passes->pairs),
				       .state = buf_span(&body) };

	if (!entry_write(cache, &passes->id, &record))
		cache_warn("%s: %s; passes are not recorded", cache->path, strerror(errno));
	/* The cache has grown only by the difference, since the entry replaced the last one. */
	cache->grown -= SMALLER(cache->grown - grown, passes->seen.size);
	passes->seen = entry_stamp(passes);
	buf_free(&command);
	buf_free(&body);
}

static void save(struct passes *passes)
{
	struct lock lock;

	history_save(&passes->history, passes->cache);
	if (!passes->unsaved)
		return;
	/* Without the lock we write all the same: at worst another run's latest passes are lost. */
	for (int tries = 0; tries < 8; tries++)
		if (lock_wait(&lock, passes->cache, passes->id.key, -1) != LOCK_RELEASED)
			break;
	load(passes);
	revoked_save(passes->cache, passes->id.key, &passes->table);
	write_entry(passes);
	lock_release(&lock);
	passes->unsaved = false;
}

void passes_save_if_due(struct passes *passes)
{
	const nanos start = clock_steady();

	if (start < passes->next_save)
		return;
	if (!passes->unsaved && !passes->history.unsaved)
		return;
	save(passes);
	/* A huge table is written less often, so that writing stays a small part of the work. */
	passes->next_save = clock_steady() + LARGER(SAVE_INTERVAL, 20 * (clock_steady() - start));
}

void passes_close(struct passes *passes, struct remote *remote)
{
	save(passes);
	if (passes->traced && passes->unshared)
		remote_call_one(remote, passes->cache, REMOTE_PUSH, passes->id.key);
	history_free(&passes->history);
	pass_table_free(&passes->table);
	strvec_free(&passes->spec.ignored_env);
	strvec_free(&passes->layout.excludes);
	buf_free(&passes->pairs);
}
