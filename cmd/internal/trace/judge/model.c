/* The notes that the rules keep, and the reasons why a report cannot be relied on. */
#include "trace/judge/model.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/setting.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void on_met(struct model *model, struct node *node)
{
	const char *path = node->before.path;

	node->notes = mem_array(1, sizeof *node->notes);
	if (!node->parent || strcmp(path, workspace_base(&model->workspace)) == 0)
		return;
	node->notes->cache =
		paths_tool_cache(path, node->parent->notes->cache, &model->tool_caches, model->tmp);
	node->notes->in_tool_cache = node->notes->cache != NULL;
}

bool model_init(struct model *model, const char *root, const struct strvec *excludes,
		struct buf *why)
{
	*model =
		(struct model){ .started = clock_now(), .tree = { .model = model, .met = on_met } };
	if (!workspace_init(&model->workspace, root, why))
		return false;
	model->project = paths_find_project(workspace_base(&model->workspace));
	workspace_globs(&model->workspace, excludes, &model->excludes);
	paths_find_tool_caches(&model->tool_caches);
	model->tmp = realpath(setting_text("TMPDIR") ? setting_text("TMPDIR") : DEFAULT_TMP, NULL);
	node_tree_plant(&model->tree);
	return true;
}

void names_free(struct names *names)
{
	for (size_t i = 0; names && i < names->len; i++)
		free((char *)names->items[i].name);
	if (names)
		free(names->items);
	free(names);
}

void model_free(struct model *model)
{
	for (size_t i = 0; i < model->tree.nodes.len; i++) {
		struct node *node = model->tree.nodes.items[i];

		if (!node->notes) /* memory ran out just then */
			continue;
		names_free(node->notes->names);
		manifest_free(&node->notes->answers);
		free(node->notes);
	}
	node_tree_free(&model->tree);
	while (model->programs) {
		struct program_notes *notes = model->programs;

		model->programs = notes->next;
		free(notes->name);
		strvec_free(&notes->tools);
		free(notes->script_dir);
		free(notes);
	}
	free(model->tmp);
	free(model->project);

	strvec_free(&model->excludes);
	paths_free_tool_caches(&model->tool_caches);
	strvec_free(&model->findings.variables);
	strvec_free(&model->findings.libraries);
	strvec_free(&model->findings.facts);
	buf_free(&model->findings.texts);
	workspace_free(&model->workspace);
	report_free(&model->report);
}

const char *model_local_path(const struct model *model, const struct node *node)
{
	const char *rest = path_within(model->workspace.cwd, node->before.path);

	if (!rest)
		return node->before.path;
	return *rest ? rest : ".";
}

/* The names of the directories above the working directory are not for a glob to match. */
bool model_excludes(const struct model *model, const struct node *node)
{
	if (!model->excludes.len)
		return false;

	char *way = path_relative(model->workspace.cwd, node->before.path);
	bool excluded = strcmp(way, ".") != 0 &&
			path_excluded(&model->excludes, model_local_path(model, node), way);

	free(way);
	return excluded;
}

bool model_in_project(const struct model *model, const char *path)
{
	return path_within(workspace_base(&model->workspace), path) != NULL;
}

bool model_is_own_source(const struct model *model, const char *path)
{
	return paths_is_own(model->project, path);
}

bool model_owns_cache(const struct actor *actor, const struct node *node)
{
	const struct program_notes *program = actor->program->notes;
	const struct tool_cache *cache = node->notes->cache;

	if (!cache->owners)
		return true;
	/* A tool makes a scratch folder for the programs that it starts, as pytest does. */
	if (node->fresh && node->parent->written && node->parent->notes->in_tool_cache &&
	    !model_in_project(actor->model, node->before.path))
		return true;
	if (program->is_own || !program->name)
		return false;
	for (size_t i = 0; i < program->tools.len; i++)
		if (words_match(cache->owners, program->tools.items[i]))
			return true;
	if (program->runs_own_code && !cache->is_of_runtime)
		return false;
	return words_match(cache->owners, program->name);
}

void node_need(struct node *node, unsigned needs)
{
	if (!node->written)
		node->notes->needs |= needs;
}

void node_answer(struct node *node, enum dep_kind kind)
{
	/* A lock is another process's doing, whatever this run has done to the file. */
	if (node->written && kind != DEP_LOCK)
		return;
	for (size_t i = 0; i < node->notes->answers.len; i++)
		if (node->notes->answers.items[i].kind == kind)
			return;
	if (manifest_add_file(&node->notes->answers, kind, &node->before, node->target)->answer &&
	    kind == DEP_LOCK)
		node->notes->lock_held = true;
}

void model_fact(struct model *model, const char *fact)
{
	if (!strvec_has(&model->findings.facts, fact))
		strvec_add(&model->findings.facts, fact);
}

static void add_name(struct names *names, const char *name, enum file_type type)
{
	if (type != FILE_MISSING)
		*VEC_ADD(names) = (struct dir_item){ .name = mem_string(name), .type = type };
}

struct names *model_names(const struct model *model, const struct node *dir)
{
	struct names *names = mem_array(1, sizeof *names);
	struct dir_list list = { 0 };

	if (dir->before.type != FILE_DIRECTORY)
		return names;
	dir_list(&list, AT_FDCWD, dir->before.path, O_NOFOLLOW);
	for (size_t i = 0; i < list.len; i++) {
		const struct node *child =
			node_tree_find_child(&model->tree, dir, span_of(list.items[i].name));

		if (!child || !child->written)
			add_name(names, list.items[i].name, list.items[i].type);
	}
	for (const struct node *child = dir->first_child; child; child = child->next_sibling)
		if (child->written)
			add_name(names, path_base(child->before.path), child->before.type);
	dir_list_free(&list);
	return names;
}

void model_list(struct model *model, struct node *node, enum dep_kind kind)
{
	if (!node->notes->names)
		node->notes->names = model_names(model, node);
	if (node->notes->names->kind != DEP_LIST &&
	    (kind != DEP_MODULES || !node->notes->names->kind))
		node->notes->names->kind = kind;
}

/* This is the last moment at which what the path holds can be had. */
static void keep_content(struct model *model, struct node *node)
{
	struct file now = { .path = node->before.path, .no_follow = true };

	file_examine(&now, true);
	if (!node->notes->appended &&
	    (!now.hashed || !stamp_equal(&now.stamp, &node->before.stamp)))
		model_unsettled(model, now.path);
	node->before.hash = now.hash;
	node->before.hashed = true;
}

void model_write(struct model *model, struct node *node, struct change change)
{
	node->notes->last_call = clock_now();
	if (node->written)
		return;
	if (node->notes->needs & NEED_CONTENT)
		change.kind = DEP_EDIT;
	if (node->notes->needs || change.kind == DEP_EDIT ||
	    !programs_work_together(change.by, node->notes->excusable_for)) {
		node->notes->needs |= node->notes->excusable;
		node->notes->excusable = 0;
	}
	node->notes->change = change;
	node->written = true;
	/* A tool's own cache is dropped from the report, and may be large. */
	if (dep_kind_needs_content(change.kind, &node->before) && !model_excludes(model, node) &&
	    !(node->notes->in_tool_cache && change.by == KIND_TOOL && !change.deliberate))
		keep_content(model, node);
	if (node->parent)
		node_need(node->parent, NEED_TYPE);
}

void model_incomplete(struct model *model, const char *format, ...)
{
	va_list args;

	if (model->report.incomplete.len)
		return;
	va_start(args, format);
	buf_vformat(&model->report.incomplete, format, args);
	va_end(args);
}

void model_unsettled(struct model *model, const char *path)
{
	model_incomplete(model, "%s: changed during the run, or cannot be read", path);
	model->report.unsettled = true;
}

void model_volatile(struct model *model, const char *what, const char *object)
{
	if (!model->report.volatility.len)
		buf_format(&model->report.volatility, "it %s %s", what, object);
}

void model_doubt(struct model *model, enum doubt doubt, const char *what, const char *object)
{
	if (!model->report.doubts)
		buf_format(&model->report.doubt, "it %s %s", what, object);
	model->report.doubts |= doubt;
}
