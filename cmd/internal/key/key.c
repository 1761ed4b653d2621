/*
 * From arguments and settings to a key.
 *
 * spec.c takes what the user declared, and layout.c tidies its paths. snapshot.c looks at every
 * file that the key covers, with tree.c for directories and globs. This file hashes those files,
 * and writes the key as a list of pairs.
 *
 * The pairs and their order are stored data: any change to them makes every entry miss. An entry's
 * key is these pairs, then one for the primary input, and then those that the run discovered.
 */
#include "key/key.h"

#include "base/path.h"
#include "base/terminal.h"
#include "deps/dependency.h"
#include "deps/env.h"
#include "deps/machine.h"
#include "known/command_line.h"
#include "store/note.h"
#include "store/pairs.h"
#include "store/record.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The extension stays: it tells a compiler the language, and a converter the format. */
static void add_position(struct buf *out, const char *kind, size_t index, const char *path)
{
	buf_format(out, "%s#%zu%s", kind, index + 1, path_extension(path));
}

/* If text is one of the paths, append a mark for it. No real argument holds a NUL. */
static bool mask_declared(const struct layout *layout, const struct strvec *paths, const char *kind,
			  const char *text, struct buf *out)
{
	char *local = *text ? workspace_local(&layout->workspace,
					      workspace_base(&layout->workspace), text)
			    : NULL;
	size_t at = 0;

	while (local && at < paths->len && strcmp(paths->items[at], local) != 0)
		at++;
	bool found = local && at < paths->len;

	if (found) {
		buf_add_char(out, '\0');
		add_position(out, kind, at, local);
	}
	free(local);
	return found;
}

static bool mask_name(const struct layout *layout, const char *text, struct buf *out)
{
	if (!layout->spec->ignore_names)
		return false;
	if (mask_declared(layout, &layout->depends, "depends", text, out))
		return true;
	if (mask_declared(layout, &layout->modtimes, "modtime", text, out))
		return true;
	return mask_declared(layout, &layout->outputs, "produces", text, out);
}

static void mask_argument(const struct layout *layout, const char *text, struct buf *out)
{
	const char *equals = strchr(text, '='), *value = equals && equals[1] ? equals + 1 : NULL;

	if (mask_name(layout, text, out))
		return;
	if (value) {
		buf_add(out, text, (size_t)(value - text));
		if (mask_name(layout, value, out))
			return;
		buf_resize(out, 0);
	}
	workspace_mask_root(&layout->workspace, text, out);
}

static void add_command(struct key *key)
{
	const struct key_spec *spec = key->layout->spec;
	struct buf text = { 0 };

	for (size_t i = 0; i < spec->argv.len; i++) {
		buf_resize(&text, 0);
		mask_argument(key->layout, spec->argv.items[i], &text);
		pairs_put(&key->pairs, i ? "arg" : "command", span_of(""), buf_span(&text));
		if (i)
			continue;
		buf_resize(&text, 0);
		if (spec->tool_version)
			buf_add_string(&text, spec->tool_version);
		else
			buf_format(&text, "xxh128:%s",
				   xxh_hex(key->snapshot.files.items[0].hash).text);
		pairs_add(&key->pairs, "version", text.data);
	}
	buf_free(&text);
}

/* An interpreter in a virtual environment counts by its place too, since its packages lie there. */
static void add_virtual_environment(struct key *key, const char *program)
{
	if (key->layout->spec->tool_version || !interpreter_is_in_venv(program))
		return;

	char *bin = path_parent(program), *name = workspace_name(&key->layout->workspace, bin);

	pairs_add(&key->pairs, "venv", name);
	free(name);
	free(bin);
}

static void add_directory(struct key *key)
{
	const struct workspace *workspace = &key->layout->workspace;
	char *relative = workspace->root ? path_relative(workspace->root, workspace->cwd) : NULL;

	if (!key->layout->spec->no_cwd)
		pairs_add(&key->pairs, "cwd", relative ? relative : workspace->cwd);
	/* Shells and compilers report the directory as $PWD spells it. */
	if (!key->layout->spec->no_cwd && !relative && workspace->cwd_alias)
		pairs_add(&key->pairs, "cwd", workspace->cwd_alias);
	free(relative);
}

static void put_path(struct key *key, const char *kind, size_t index, const char *path,
		     struct span value)
{
	struct buf name = { 0 };

	if (key->layout->spec->ignore_names) {
		add_position(&name, "", index, path);
	} else {
		name.data = workspace_name(&key->layout->workspace, path);
		name.len = strlen(name.data);
	}
	pairs_put(&key->pairs, kind, buf_span(&name), value);
	buf_free(&name);
}

static void add_subject(struct key *key, const struct subject *subject, const struct file *file,
			struct buf *text)
{
	struct dep_state state = { .file = *file, .has_digest = subject->tree != NO_TREE };
	enum dep_kind kind = subject->role == ROLE_MODTIME ? DEP_MODTIME : DEP_DECLARED;
	struct buf name = { 0 };

	/* Programs have pairs of their own, and most arguments name no file at all. */
	if (subject->role == ROLE_PROGRAM || subject->role == ROLE_INTERPRETER)
		return;
	if (subject->role == ROLE_ARGUMENT) {
		if (file->type == FILE_MISSING && !file->via)
			return;
		kind = DEP_ARGUMENT;
	}
	if (state.has_digest)
		state.digest = key->snapshot.trees.items[subject->tree].digest;
	dep_describe(text, kind, &state);
	if (kind == DEP_ARGUMENT) {
		mask_argument(key->layout, file->path, &name);
		pairs_put(&key->pairs, dep_kind_prefix(kind), buf_span(&name), buf_span(text));
	} else {
		put_path(key, dep_kind_prefix(kind), subject->index, file->path, buf_span(text));
	}
	buf_free(&name);
}

/* --ignore-env applies only to a traced run. */
static void add_variables(struct key *key)
{
	const struct key_spec *spec = key->layout->spec;
	const struct strvec none = { 0 };
	struct dep_scope scope = layout_scope(key->layout);

	if (!spec->trace)
		scope.ignored_env = &none;
	env_add_declared(&key->pairs, &scope, &spec->env, spec->tty);
}

static void add_paths(struct key *key)
{
	const struct layout *layout = key->layout;
	struct buf state = { 0 };

	for (size_t i = 0; i < key->snapshot.files.len; i++) {
		buf_resize(&state, 0);
		add_subject(key, &key->snapshot.subjects.items[i], &key->snapshot.files.items[i],
			    &state);
	}
	for (size_t i = 0; i < layout->outputs.len; i++)
		put_path(key, "produces:", i, layout->outputs.items[i],
			 span_of(i == layout->depfile ? "depfile" : "output"));
	buf_free(&state);
}

void key_add_setting(struct buf *pairs, const char *prefix, const char *setting)
{
	size_t len = strcspn(setting, "=");

	pairs_put(pairs, prefix, span_from(setting, len), span_of(setting + len + 1));
}

/* Format version 1 had "on" here. It recorded too little, so its traced results are not used. */
static const char *trace_value(const struct key_spec *spec)
{
	if (spec->policy.tool)
		return "2 step";
	if (spec->policy.tries_unasked)
		return "2 unasked";
	return spec->try_trace ? "2 tried" : "2";
}

static void add_settings(struct key *key)
{
	const struct key_spec *spec = key->layout->spec;
	struct strvec sorted = { 0 };
	struct buf text = { 0 };

	strvec_add_all(&sorted, spec->pairs.items);
	strvec_sort(&sorted);
	for (size_t i = 0; i < sorted.len; i++)
		key_add_setting(&key->pairs, "key:", sorted.items[i]);
	if (spec->no_arg_files)
		pairs_add(&key->pairs, "no-arg-files", "on");
	if (spec->tty) {
		buf_format(&text, "%u columns", terminal_size().ws_col);
		pairs_add(&key->pairs, "tty", text.data);
	}
	/* The usual umasks share results, but one that keeps files private must be obeyed. */
	if (spec->trace || (key->layout->outputs.len && (file_default_mode() & 0444) != 0444)) {
		buf_resize(&text, 0);
		buf_format(&text, "%03o", (unsigned)(0666 & ~file_default_mode()));
		pairs_add(&key->pairs, "umask", text.data);
	}
	if (spec->trace)
		pairs_add(&key->pairs, "trace", trace_value(spec));
	if (spec->policy.tool)
		pairs_add(&key->pairs, RECORD_TOOL, spec->policy.tool);
	for (size_t i = 0; spec->trace && i < spec->ignored_env.len; i++)
		pairs_put(&key->pairs, "ignore-env:", span_of(spec->ignored_env.items[i]),
			  span_of(""));
	for (size_t i = 0; spec->trace && i < key->layout->excludes.len; i++)
		pairs_put(&key->pairs, "exclude:", span_of(key->layout->excludes.items[i]),
			  span_of(""));
	strvec_free(&sorted);
	buf_free(&text);
}

/* Whether an argument, or a word of a response file, asks for code for this very processor. */
static bool asks_for_native(const struct key *key)
{
	const struct snapshot *snapshot = &key->snapshot;
	const struct strvec *argv = &key->layout->spec->argv;

	for (size_t i = 0; i < argv->len; i++)
		if (argument_is_native(argv->items[i]))
			return true;
	for (size_t i = 0; i < snapshot->files.len; i++) {
		if (snapshot->subjects.items[i].role != ROLE_ARGUMENT)
			continue;
		if (argument_is_native(snapshot->files.items[i].path))
			return true;
	}
	return false;
}

static void add_processor(struct key *key)
{
	struct buf state = { 0 };

	if (!asks_for_native(key))
		return;
	machine_describe(&state, FACT_PROCESSOR);
	pairs_put(&key->pairs, "fact:", span_of(FACT_PROCESSOR), buf_span(&state));
	buf_free(&state);
}

/* Like the executable, each counts by its content and not by its place. */
static void add_interpreters(struct key *key)
{
	struct buf text = { 0 };

	key->before_interpreters = key->pairs.len;
	for (size_t i = 0; i < key->snapshot.files.len; i++) {
		const struct file *file = &key->snapshot.files.items[i];

		if (key->snapshot.subjects.items[i].role != ROLE_INTERPRETER)
			continue;
		buf_resize(&text, 0);
		buf_format(&text, "xxh128:%s", xxh_hex(file->hash).text);
		pairs_put(&key->pairs, "interpreter:", span_of(path_base(file->path)),
			  buf_span(&text));
		add_virtual_environment(key, file->path);
	}
	buf_free(&text);
}

static void note_times(struct key *key, const struct files *files)
{
	for (size_t i = 0; i < files->len; i++) {
		if (files->items[i].type != FILE_REGULAR)
			continue;
		key->newest = LARGER(key->newest, files->items[i].stamp.modified);
		key->last_change = LARGER(key->last_change, files->items[i].stamp.changed);
	}
}

static bool hash_files(struct key *key, struct cache *cache, struct buf *why)
{
	struct snapshot *snapshot = &key->snapshot;
	struct buf scope = { 0 };

	wire_put_string(&scope, key->layout->workspace.cwd);
	for (size_t i = 0; i < key->layout->spec->argv.len; i++)
		wire_put_string(&scope, key->layout->spec->argv.items[i]);
	files_hash(&snapshot->files, cache, buf_span(&scope));
	buf_free(&scope);
	note_times(key, &snapshot->files);
	for (size_t i = 0; i < snapshot->trees.len; i++) {
		if (!tree_hash(&snapshot->trees.items[i], cache, &key->layout->excludes, why))
			return false;
		note_times(key, &snapshot->trees.items[i].files);
	}
	return files_check(&snapshot->files, why);
}

bool key_build(struct key *key, const struct layout *layout, const char *program,
	       struct cache *cache, struct buf *why)
{
	*key = (struct key){ .layout = layout, .program = program };
	if (!snapshot_take(&key->snapshot, layout, program, layout->spec->known, why) ||
	    !hash_files(key, cache, why))
		return false;
	add_command(key);
	add_virtual_environment(key, program);
	add_directory(key);
	add_variables(key);
	add_paths(key);
	add_settings(key);
	add_processor(key);
	add_interpreters(key);
	return true;
}

void key_free(struct key *key)
{
	snapshot_free(&key->snapshot);
	buf_free(&key->pairs);
}

enum change key_recheck(const struct key *key, struct buf *why)
{
	struct snapshot now;
	enum change change = snapshot_take(&now, key->layout, key->program, NULL, why)
				     ? snapshot_compare(&key->snapshot, &now, why)
				     : CHANGE_INPUT;

	snapshot_free(&now);
	return change;
}

nanos key_interpreters_fixed(const struct key *key)
{
	const struct snapshot *snapshot = &key->snapshot;
	nanos latest = 0;

	if (snapshot->searched_path || key->before_interpreters == key->pairs.len)
		return FOREVER;
	for (size_t i = 0; i < snapshot->files.len; i++) {
		nanos change = snapshot->subjects.items[i].role == ROLE_INTERPRETER
				       ? interpreters_last_change(snapshot->files.items[i].path)
				       : 0;

		latest = LARGER(latest, change);
	}
	return latest;
}

bool key_edits_in_place(const struct key *key)
{
	for (size_t i = 0; i < key->snapshot.subjects.len; i++)
		if (key->snapshot.subjects.items[i].edited &&
		    key->snapshot.subjects.items[i].role != ROLE_ARGUMENT)
			return true;
	return false;
}

void key_names(const struct key *key, struct buf *names)
{
	const struct layout *layout = key->layout;
	const struct strvec *const lists[] = { &layout->outputs, &layout->depends };

	for (size_t i = 0; layout->spec->ignore_names && i < COUNT(lists); i++)
		for (size_t j = 0; j < lists[i]->len; j++)
			wire_put_string(names, lists[i]->items[j]);
	if (layout->workspace.root) {
		wire_put_string(names, layout->workspace.root_alias ? layout->workspace.root_alias
								    : layout->workspace.root);
		wire_put_string(names, layout->workspace.root);
	}
}

struct input_id input_id_without(enum input_use use)
{
	return (struct input_id){ .use = use,
				  .sum = sum_of(span_of("")),
				  .hash = xxh_of(span_of("")) };
}

/* The pair holds a second hash of the input. The input sum alone would not do: SHA-1 collides. */
static void add_input_pair(struct buf *pairs, const struct input_id *id)
{
	static const char *const names[] = { [USE_IGNORED] = "ignored",
					     [USE_NONE] = "none",
					     [USE_TERMINAL] = "terminal",
					     [USE_UNREAD] = "unread" };
	struct buf value = { 0 };

	if (id->use == USE_READ)
		buf_add_string(&value, xxh_hex(id->hash).text);
	else if (id->use == USE_POSITIONED)
		buf_format(&value, "positioned %s", xxh_hex(id->hash).text);
	else
		buf_add_string(&value, names[id->use]);
	pairs_add(pairs, "input", value.data);
	buf_free(&value);
}

void entry_key_set(struct entry_key *key, struct span known, const struct input_id *input,
		   struct span discovered)
{
	buf_resize(&key->pairs, 0);
	buf_add_span(&key->pairs, known);
	add_input_pair(&key->pairs, input);
	key->before_manifest = key->pairs.len;
	buf_add_span(&key->pairs, discovered);
	key->id = sum_id(input->sum, pairs_sum(buf_span(&key->pairs)));
	key->use = input->use;
	key->newest = 0;
}

struct gts_sum entry_key_stem(struct span known, const struct input_id *input)
{
	struct buf pairs = { 0 };

	buf_add_span(&pairs, known);
	add_input_pair(&pairs, input);

	struct gts_sum id = note_id("leads", buf_span(&pairs));

	buf_free(&pairs);
	return id;
}
