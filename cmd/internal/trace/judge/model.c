#include "trace/judge/model.h"

#include "base/child.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/setting.h"
#include "base/signals.h"
#include "trace/judge/bookkeeping.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static uint32_t child_hash(const struct node *dir, struct span name)
{
	return xxh_short(xxh_of(name)) + (uint32_t)((uintptr_t)dir >> 4) * 0x9e3779b1U;
}

bool node_may_have_changed(const struct node *node)
{
	return node->written || node->fresh;
}

/* A directory that arrives by rename may bring anything, even at paths that were seen absent. */
static bool is_in_moved_directory(const struct node *node)
{
	for (node = node->parent; node; node = node->parent)
		if (node->moved_here)
			return true;
	return false;
}

static struct node *add_node(struct model *model, struct node *dir, char *path)
{
	struct node *node = mem_array(1, sizeof *node);
	struct buf target = { 0 };

	node->before.path = path;
	node->before.no_follow = true;
	node->parent = dir;
	node->fresh = dir && (dir->before.type != FILE_DIRECTORY || is_in_moved_directory(node));
	if (!node->fresh)
		file_examine(&node->before, false);
	if (node->before.type == FILE_LINK && dir_read_link(AT_FDCWD, path, &target))
		node->target = buf_take(&target);
	if (dir) {
		node->in_tool_cache = strcmp(path, workspace_base(&model->workspace)) != 0 &&
				      bookkeeping_covers(path, dir->in_tool_cache,
							 &model->tool_caches, model->tmp);
		node->next_sibling = dir->first_child;
		dir->first_child = node;
		index_add(&model->index, child_hash(dir, span_of(path_base(path))),
			  model->nodes.len);
	}
	*VEC_ADD(&model->nodes) = node;
	return node;
}

bool model_init(struct model *model, const char *root, const struct strvec *excludes,
		struct buf *why)
{
	*model = (struct model){ .started = clock_now(), .input = -1, .ancestor = getpid() };
	if (!workspace_init(&model->workspace, root, why))
		return false;
	workspace_globs(&model->workspace, excludes, &model->excludes);
	bookkeeping_find_caches(&model->tool_caches);
	model->tmp = realpath(setting_text("TMPDIR") ? setting_text("TMPDIR") : "/tmp", NULL);
	model->root = add_node(model, NULL, mem_string("/"));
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
	for (size_t i = 0; i < model->nodes.len; i++) {
		struct node *node = model->nodes.items[i];

		free(node->before.path);
		free(node->target);
		names_free(node->names);
		manifest_free(&node->answers);
		free(node);
	}
	free(model->nodes.items);
	free(model->tmp);
	free(model->terminal);
	free(model->sent.items);
	index_free(&model->index);
	strvec_free(&model->excludes);
	strvec_free(&model->tool_caches);
	strvec_free(&model->demands.variables);
	strvec_free(&model->demands.libraries);
	strvec_free(&model->demands.facts);
	buf_free(&model->demands.texts);
	workspace_free(&model->workspace);
	report_free(&model->report);
}

struct node *model_find_child(const struct model *model, const struct node *dir, struct span name)
{
	struct index_probe probe = index_probe(&model->index, child_hash(dir, name));

	while (index_next(&probe)) {
		struct node *node = model->nodes.items[probe.position];

		if (node->parent == dir && span_equal(span_of(path_base(node->before.path)), name))
			return node;
	}
	return NULL;
}

struct node *model_child(struct model *model, struct node *dir, struct span name)
{
	struct node *node = model_find_child(model, dir, name);
	struct buf path = { 0 };

	if (node)
		return node;
	buf_add_string(&path, dir->parent ? dir->before.path : "");
	buf_add_char(&path, '/');
	buf_add_span(&path, name);
	return add_node(model, dir, buf_take(&path));
}

enum file_type node_type_now(const struct node *node)
{
	struct file now = { .path = node->before.path, .no_follow = true };

	if (!node_may_have_changed(node))
		return node->before.type;
	file_examine(&now, false);
	return now.type;
}

const char *model_local_path(const struct model *model, const struct node *node)
{
	const char *rest = path_within(model->workspace.cwd, node->before.path);

	return !rest ? node->before.path : *rest ? rest : ".";
}

bool model_owns_process(const struct model *model, pid_t pid)
{
	if (pid <= 0 || pid == getpid() || pid == group_signal_watcher())
		return false;
	return process_descends(pid, model->ancestor) == KIN_YES;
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
	const char *rest = path_within(workspace_base(&model->workspace), path);

	return rest && !strstr(rest, "node_modules/") && !strstr(rest, "site-packages/");
}

void node_need(struct node *node, unsigned needs)
{
	if (!node->written)
		node->needs |= needs;
}

void node_answer(struct node *node, enum dep_kind kind)
{
	/* A lock is another process's doing, whatever this run has done to the file. */
	if (node->written && kind != DEP_LOCK)
		return;
	for (size_t i = 0; i < node->answers.len; i++)
		if (node->answers.items[i].kind == kind)
			return;
	if (manifest_add_file(&node->answers, kind, &node->before, node->target)->answer &&
	    kind == DEP_LOCK)
		node->lock_held = true;
}

void model_fact(struct model *model, const char *fact)
{
	if (!strvec_has(&model->demands.facts, fact))
		strvec_add(&model->demands.facts, fact);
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
			model_find_child(model, dir, span_of(list.items[i].name));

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
	if (!node->names)
		node->names = model_names(model, node);
	if (node->names->kind != DEP_LIST && (kind != DEP_MODULES || !node->names->kind))
		node->names->kind = kind;
}

/* This is the last moment at which what the path holds can be had. */
static void keep_content(struct model *model, struct node *node)
{
	struct file now = { .path = node->before.path, .no_follow = true };

	file_examine(&now, true);
	if (!node->appended && (!now.hashed || !stamp_equal(&now.stamp, &node->before.stamp)))
		model_unsettled(model, now.path);
	node->before.hash = now.hash;
	node->before.hashed = true;
}

void model_write(struct model *model, struct node *node, struct change change)
{
	node->last_call = clock_now();
	if (node->written)
		return;
	if (node->needs & NEED_CONTENT)
		change.kind = DEP_EDIT;
	if (node->needs || change.kind == DEP_EDIT ||
	    !programs_work_together(change.by, node->excusable_for)) {
		node->needs |= node->excusable;
		node->excusable = 0;
	}
	node->change = change;
	node->written = true;
	/* A tool's own cache is dropped from the report, and may be large. */
	if (dep_kind_needs_content(change.kind, &node->before) && !model_excludes(model, node) &&
	    !(node->in_tool_cache && change.by == KIND_TOOL && !change.deliberate))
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

void model_untraceable(struct model *model, const char *format, ...)
{
	va_list args;

	if (model->report.untraceable)
		return;
	model->report.untraceable = true;
	buf_resize(&model->report.incomplete, 0);
	va_start(args, format);
	buf_vformat(&model->report.incomplete, format, args);
	va_end(args);
}
