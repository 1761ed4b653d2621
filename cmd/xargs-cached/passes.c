#include "passes.h"

#include "base/diag.h"
#include "base/mem.h"
#include "base/path.h"
#include "batch_inputs.h"
#include "revoked.h"
#include "state.h"
#include "store/pairs.h"
#include "why/why.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_KINDS = 32 };

/* What these lead to is traced. git sets its own for each run of a hook. */
static char *const unused_variables[] = { (char *)"HOME", (char *)"PATH", (char *)"TMPDIR",
					  (char *)"GIT_*", NULL };

static bool load(struct passes *passes)
{
	struct stamp now = state_entry_stamp(passes->cache, passes->id.key);
	struct entry entry;

	if (stamp_equal(&now, &passes->seen))
		return false;
	passes->seen = now;

	enum entry_state found = entry_read(passes->cache, passes->id.key, &entry);
	bool merged = found == ENTRY_OURS && pass_table_merge(&passes->table, entry.record.state);

	if (!merged && (found == ENTRY_OURS || found == ENTRY_DAMAGED) &&
	    entry_remove(passes->cache, passes->id.key))
		diag_warn("%s: damaged state removed", gts_sum_hex(passes->id.key).text);
	/* A pull has brought them back, so both caches are to get the table without them. */
	if (merged && revoked_apply(passes->cache, passes->id.key, &passes->table))
		passes->unsaved = passes->unshared = true;
	entry_free(&entry);
	return merged;
}

/* A new file of the same kind must not send the others back to the tool. */
static void exclude_kinds(struct strvec *globs, const struct file_list *list)
{
	const size_t start = globs->len;
	const char *last = NULL;
	struct buf glob = { 0 };

	for (size_t i = 0; i < list->files.len && globs->len < start + MOST_KINDS; i++) {
		const char *extension = path_extension(list->names[i]);

		if (last && *last && strcmp(extension, last) == 0)
			continue;
		last = extension;
		buf_set(&glob, "%s%s", *extension ? "*" : path_base(list->names[i]), extension);
		if (!strvec_has(globs, glob.data))
			strvec_add(globs, glob.data);
	}
	buf_free(&glob);
}

void passes_open(struct passes *passes, struct cache *cache, const struct key *key,
		 const struct file_list *list)
{
	const struct layout *layout = key->layout;

	*passes = (struct passes){
		.cache = cache, .key = key, .spec = *layout->spec, .layout = *layout
	};
	passes->layout.spec = &passes->spec;
	passes->spec.ignored_env = passes->layout.excludes = (struct strvec){ 0 };
	strvec_add_all(&passes->spec.ignored_env, layout->spec->ignored_env.items);
	strvec_add_all(&passes->spec.ignored_env, unused_variables);
	strvec_add_all(&passes->layout.excludes, layout->excludes.items);
	exclude_kinds(&passes->layout.excludes, list);
	pairs_add(&passes->pairs, "state", RECORD_PASSES);
	buf_add_span(&passes->pairs, buf_span(&key->pairs));
	for (size_t i = 0; i < layout->excludes.len; i++)
		pairs_put(&passes->pairs, "exclude:", span_of(layout->excludes.items[i]),
			  span_of(""));
	passes->id = sum_id(sum_of(span_of("")), pairs_sum(buf_span(&passes->pairs)));
	if (load(passes))
		cache_touch(cache, FOLDER_TOP, gts_sum_hex(passes->id.key).text);
}

bool passes_pull(struct passes *passes, struct remote *remote)
{
	bool had_some = passes->table.passes.len > 0;

	remote_call_one(remote, passes->cache, REMOTE_PULL, passes->id.key);

	bool got = load(passes);

	passes->unsaved |= got && had_some;
	return got;
}

static struct pass pass_of(const char *name, const struct file *file)
{
	struct xxh parts[] = { xxh_of(span_of(name)), file->hash };

	if (file->mode & S_IXUSR)
		parts[1].bytes[0] ^= 1;
	return (struct pass){ .id = xxh_of(span_from((const char *)parts, sizeof parts)),
			      .name = xxh_short(parts[0]) };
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
		holds |= context->truth == TRUTH_HOLDS;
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

static struct span pairs_of_item(const struct manifest *manifest, size_t at,
				 const struct buf *pairs)
{
	size_t start = at ? manifest->ends[at - 1] : 0;

	return span_from(buf_string(pairs) + start, manifest->ends[at] - start);
}

static void examine_dependencies(struct passes *passes)
{
	const struct dep_scope scope = layout_scope(&passes->layout);
	struct pass_table *table = &passes->table;
	struct manifest manifest = { 0 };
	struct buf pairs = { 0 }, why = { 0 };

	for (size_t i = 0; i < table->dependencies.len; i++)
		if (table->dependencies.items[i].truth == TRUTH_WANTED)
			manifest_add(&manifest, table->dependencies.items[i].kind,
				     table->dependencies.items[i].path, NULL);

	bool ok = manifest_add_pairs(&manifest, &scope, passes->cache, NULL, &pairs, &why);

	for (size_t i = 0, at = 0; i < table->dependencies.len; i++) {
		struct dependency *dependency = &table->dependencies.items[i];

		if (dependency->truth != TRUTH_WANTED)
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

static void examine_contexts(struct passes *passes)
{
	struct pass_table *table = &passes->table;
	struct context *const first = table->contexts.items;

	for (size_t at = 0; at < table->contexts.len; at++)
		for (size_t i = 0; first[at].truth == TRUTH_WANTED && i < first[at].len; i++)
			if (table->dependencies.items[first[at].items[i]].truth == TRUTH_UNKNOWN)
				table->dependencies.items[first[at].items[i]].truth = TRUTH_WANTED;
	examine_dependencies(passes);
	for (size_t at = 0; at < table->contexts.len; at++) {
		size_t held = 0;

		if (first[at].truth != TRUTH_WANTED)
			continue;
		while (held < first[at].len &&
		       table->dependencies.items[first[at].items[held]].truth == TRUTH_HOLDS)
			held++;
		first[at].truth = held == first[at].len ? TRUTH_HOLDS : TRUTH_FAILS;
	}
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
		passed[i] = list->files.items[i].hashed && has_passed(&passes->table, wanted[i]);
	free(wanted);
}

static bool add_dependencies(struct passes *passes, struct manifest *manifest,
			     const struct run_start *start, struct context *context,
			     struct buf *why)
{
	const struct dep_scope scope = layout_scope(&passes->layout);
	struct buf pairs = { 0 };
	bool ok = manifest_add_pairs(manifest, &scope, passes->cache, start, &pairs, why);

	for (size_t i = 0; ok && i < manifest->len; i++)
		*VEC_ADD(context) = pass_table_add_dependency(
			&passes->table, manifest->items[i].kind, manifest->items[i].subject,
			pairs_of_item(manifest, i, &pairs));
	buf_free(&pairs);
	return ok;
}

bool passes_add_context(struct passes *passes, struct report *report, struct strvec *members,
			nanos began, uint32_t *context, struct buf *why)
{
	const struct run_start start = { .time = began, .seen = &(struct files){ 0 } };
	struct batch_inputs inputs = { 0 };
	struct context made = { 0 };

	batch_inputs_find(&inputs, passes->key->layout, report, members);

	bool ok = add_dependencies(passes, &inputs.read, &start, &made, why) &&
		  add_dependencies(passes, &inputs.other, NULL, &made, why);

	if (ok)
		*context = pass_table_add_context(&passes->table, made);
	else
		free(made.items);
	batch_inputs_free(&inputs);
	return ok;
}

void passes_add(struct passes *passes, const char *name, const struct file *file, uint32_t context)
{
	struct pass pass = pass_of(name, file);

	pass.context = context;
	pass_table_add_pass(&passes->table, pass)->status = PASS_SEEN;
	passes->unsaved = passes->unshared = true;
}

void passes_revoke(struct passes *passes, const char *name, const struct file *file)
{
	struct pass_table *table = &passes->table;
	struct pass wanted = pass_of(name, file);
	struct index_probe probe = index_probe(&table->pass_index, wanted.name);

	for (const struct pass *pass; (pass = pass_table_next_pass(table, &probe));) {
		if (xxh_equal(pass->id, wanted.id) &&
		    table->contexts.items[pass->context].truth == TRUTH_HOLDS) {
			table->passes.items[probe.position].status = PASS_REVOKED;
			passes->unsaved = passes->unshared = true;
		}
	}
}

void passes_save(struct passes *passes)
{
	const struct strvec *argv = &passes->spec.argv;
	struct buf command = { 0 }, body = { 0 };
	struct lock lock;

	if (!passes->unsaved)
		return;
	state_entry_lock(&lock, passes->cache, passes->id.key);
	load(passes);
	revoked_save(passes->cache, passes->id.key, &passes->table);
	wire_put_string(&command, "xargs-cached");
	for (size_t i = 0; i < argv->len; i++)
		wire_put_string(&command, argv->items[i]);
	pass_table_encode(&body, &passes->table);
	state_entry_write(passes->cache, &passes->id,
			  (struct record){ .command = buf_span(&command),
					   .pairs = buf_span(&passes->pairs),
					   .state = buf_span(&body) },
			  &passes->seen);
	lock_release(&lock);
	passes->unsaved = false;
	buf_free(&command);
	buf_free(&body);
}

void passes_close(struct passes *passes, struct remote *remote)
{
	passes_save(passes);
	if (passes->unshared)
		remote_call_one(remote, passes->cache, REMOTE_PUSH, passes->id.key);
	pass_table_free(&passes->table);
	strvec_free(&passes->spec.ignored_env);
	strvec_free(&passes->layout.excludes);
	buf_free(&passes->pairs);
}
