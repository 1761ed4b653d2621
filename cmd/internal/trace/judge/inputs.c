/* The inputs of a settled model: how much of each path counts. */
#include "trace/judge/model.h"

#include "base/path.h"
#include "base/setting.h"
#include "deps/dependency.h"
#include "trace/judge/observe.h"

#include <stdlib.h>
#include <string.h>

static void add(struct manifest *manifest, const struct node *node, enum dep_kind kind)
{
	manifest_add_file(manifest, kind, &node->before, node->target);
}

/*
 * run-cached hashes what was left alone, with its memo. A server's clock could not vouch for that.
 */
static void add_content(struct model *model, const struct node *node)
{
	struct node served = { .before = { .path = node->before.path, .no_follow = true } };

	if (node->before.type != FILE_REGULAR || node->before.hashed) {
		add(&model->report.inputs, node, DEP_PATH);
	} else if (node->before.served) {
		file_examine(&served.before, true);
		if (!served.before.hashed ||
		    !stamp_equal(&served.before.stamp, &node->before.stamp))
			model_unsettled(model, node->before.path);
		add(&model->report.inputs, &served, DEP_PATH);
	} else {
		manifest_add(&model->report.inputs, DEP_PATH, node->before.path, NULL);
	}
}

/*
 * Programs examine a directory or a link on their way through it, and these as a matter of course.
 */
static bool was_passed_through(const struct model *model, const struct node *node)
{
	const char *path = node->before.path, *home = setting_text("HOME");

	if (node->notes->entered)
		return true;
	if (node->before.type != FILE_DIRECTORY)
		return false;
	if (node->first_child || node->notes->names)
		return true;
	if (node->before.mode & S_ISVTX || node->notes->in_tool_cache)
		return true;
	if (path_within(path, model->workspace.cwd))
		return true;
	if (home && strcmp(path, home) == 0)
		return true;
	return paths_is_system(path);
}

/* Turn the needs that depend on the rest of the run into plain ones. */
static unsigned settle_needs(const struct model *model, const struct node *node, unsigned needs)
{
	const struct findings *findings = &model->findings;
	bool is_system =
		paths_is_system(node->before.path) && !model_in_project(model, node->before.path);
	bool used = needs & NEED_CONTENT || was_passed_through(model, node);

	if (needs & (NEED_OF_UNKNOWN | NEED_OF_RUNTIME) && used && !is_system)
		needs |= NEED_TIMES_IF_SHOWN;
	/* The same package has other inodes on the next machine. */
	if (needs & (NEED_OF_UNKNOWN | NEED_OF_RUNTIME) && !used)
		needs |= is_system ? NEED_TIMES : NEED_STAT;
	if (needs & NEED_OF_UNKNOWN && node->notes->read && !node->notes->executed && !is_system)
		needs |= NEED_STAT;
	if (!is_system && node->notes->read && !node->notes->in_tool_cache &&
	    ((needs & NEED_TIMES_IF_SHOWN && findings->script_uses_times) ||
	     (needs & NEED_OF_RUNTIME && findings->has_strange_script)))
		needs |= NEED_TIMES;
	if (needs & NEED_TIMES_IF_UNUSED && !node->first_child && !node->notes->names)
		needs |= NEED_TIMES;
	if (needs & NEED_OF_SHELL && findings->shell_uses_times && !node->notes->executed &&
	    !path_within(node->before.path, model->workspace.cwd))
		needs |= node->before.type == FILE_REGULAR ? NEED_STAT : NEED_TIMES;
	if (needs & NEED_OF_CLANG && findings->uses_header_times)
		needs |= NEED_TIMES;
	return needs;
}

/* __TIMESTAMP__ is the time of the source, whatever SOURCE_DATE_EPOCH says. */
static bool may_expand_own_time(const struct model *model, const struct node *node)
{
	struct buf text = { 0 };
	bool may = false;

	if (!model->findings.fixes_time_macros || !node->notes->read)
		return false;
	if (!model_in_project(model, node->before.path))
		return false;
	if (io_read_file(node->before.path, &text, 64 * MIB))
		may = programs_source_shows_own_time(buf_span(&text));
	buf_free(&text);
	return may;
}

/* Whether its times say something of an input, and are not just moved by whatever goes on. */
static bool has_telling_times(const struct model *model, const struct node *node)
{
	const struct file *before = &node->before;

	if (before->type == FILE_DIRECTORY &&
	    before->stamp.modified != node->notes->after.stamp.modified)
		return false;
	if (node->notes->in_tool_cache || paths_is_system(before->path))
		return false;
	return !path_within(before->path, model->workspace.cwd);
}

static void add_needs(struct model *model, const struct node *node, unsigned needs,
		      bool has_content)
{
	struct manifest *inputs = &model->report.inputs;
	bool in_project = model_in_project(model, node->before.path);

	if (node->before.type == FILE_MISSING || node->before.type == FILE_SPECIAL) {
		if (needs)
			add(inputs, node, DEP_TYPE);
		return;
	}
	needs = settle_needs(model, node, needs) |
		(may_expand_own_time(model, node) ? NEED_TIMES : 0);
	if (needs & NEED_CONTENT && !has_content)
		add_content(model, node);
	if (needs & (NEED_STAT | NEED_TIMES))
		add(inputs, node, needs & NEED_STAT ? DEP_STAT : DEP_TIMES);
	else if (needs && !(needs & NEED_CONTENT))
		add(inputs, node, needs & NEED_MODE ? DEP_MODE : DEP_TYPE);
	if (needs & NEED_TIMES_IF_SHOWN && !(needs & (NEED_STAT | NEED_TIMES)) &&
	    has_telling_times(model, node))
		add(&model->report.timed, node, DEP_TIMES);
	if (needs & NEED_ACCESS_TIME)
		add(inputs, node, DEP_ACCESSED);
	if (needs & NEED_OF_SHELL && !(needs & NEED_CONTENT) && node->before.type == FILE_REGULAR)
		add(inputs, node, DEP_EMPTY);
	/* A program that sets owners may have copied them. */
	if (needs & NEED_CONTENT && model->findings.sets_owners && in_project)
		add(inputs, node, DEP_OWNER);
}

/* Whether the manifest lets this path be missing or hold the run's earlier output alike. */
static bool is_free_output(const struct node *node)
{
	const struct node_notes *notes = node->notes;

	if (!node->written || notes->ignored || !notes->changed)
		return false;
	if (notes->after.type == FILE_MISSING || !dep_kind_is_output(notes->change.kind))
		return false;
	if (notes->change.kind == DEP_MKDIR)
		return notes->optional;
	return notes->after.type != FILE_DIRECTORY;
}

static struct dep_state state_of_names(const struct model *model, const struct node *dir,
				       const struct names *names, enum dep_kind kind)
{
	struct listing listing = { .kind = kind,
				   .excludes = &model->excludes,
				   .dir = model_local_path(model, dir) };

	for (size_t i = 0; i < names->len; i++) {
		const struct node *child =
			node_tree_find_child(&model->tree, dir, span_of(names->items[i].name));

		if (kind == DEP_LIST || !child || !is_free_output(child))
			listing_add(&listing, names->items[i]);
	}
	return listing.state;
}

static bool holds_bookkeeping(const struct node *dir)
{
	for (const struct node *child = dir->first_child; child; child = child->next_sibling)
		if (child->written && child->notes->ignored)
			return true;
	return false;
}

static void add_listing(struct model *model, const struct node *node)
{
	if (node->notes->in_tool_cache && holds_bookkeeping(node))
		return;

	const enum dep_kind kind = node->notes->names->kind;
	const struct dep_state before = state_of_names(model, node, node->notes->names, kind);
	struct names *now = node->written ? NULL : model_names(model, node);

	if (now && !xxh_equal(state_of_names(model, node, now, kind).digest, before.digest))
		model_unsettled(model, node->before.path);
	manifest_add(&model->report.inputs, kind, node->before.path, &before);
	names_free(now);
}

/* A file of that name would have been lost. Elsewhere, and when made up, such names are free. */
static bool is_harmless_temporary(const struct model *model, const struct node *node)
{
	if (node->before.type != FILE_MISSING)
		return false;
	if (node->notes->changed || node->notes->asked)
		return false;
	if (!model_in_project(model, node->before.path))
		return true;
	return node->notes->change.exclusive && paths_looks_made_up(path_base(node->before.path));
}

/* Making a name that must not exist, and removing it again, is how a script takes a lock. */
static bool served_as_lock(const struct node *node)
{
	if (!node->notes->change.exclusive || node->before.type != FILE_MISSING ||
	    node->notes->changed)
		return false;
	if (node->parent->before.type != FILE_DIRECTORY)
		return false;
	return !paths_looks_made_up(path_base(node->before.path));
}

static void add_written(struct model *model, const struct node *node)
{
	enum dep_kind kind = node->notes->change.kind;

	if (served_as_lock(node))
		add(&model->report.inputs, node, DEP_LOCK);
	else if (is_harmless_temporary(model, node))
		return;
	if (is_free_output(node)) {
		add(&model->report.inputs, node, kind);
		add_needs(model, node, node->notes->needs, false);
		return;
	}
	/* It was edited, removed or left as it was, so nothing that was seen of it is excused. */
	if (kind == DEP_EDIT || node->before.type != FILE_REGULAR)
		add(&model->report.inputs, node, DEP_EDIT);
	else if (!node->notes->changed)
		add(&model->report.inputs, node, DEP_WRITABLE);
	add_needs(model, node, node->notes->needs | node->notes->excusable | NEED_TYPE,
		  kind == DEP_EDIT);
}

/* What lies below a directory that must be missing needs no word of its own. */
static bool could_exist(const struct node *node)
{
	for (; node->fresh; node = node->parent) {
		const struct node *parent = node->parent;

		if (!parent->notes->optional &&
		    !(parent->notes->ignored && parent->written && !parent->notes->scratch))
			return false;
	}
	return true;
}

static void add_node(struct model *model, const struct node *node)
{
	if (node->notes->ignored || !could_exist(node))
		return;
	if (node->notes->lock_held)
		model_incomplete(model, "%s: another process holds a lock on it",
				 node->before.path);
	if (node->written)
		add_written(model, node);
	else if (!node->notes->in_tool_cache || node->before.type != FILE_DIRECTORY ||
		 node->notes->needs & ~(unsigned)NEED_TYPE)
		add_needs(model, node,
			  node->notes->needs | node->notes->excusable |
				  (node->notes->blocked ? NEED_TYPE : 0),
			  false);
	for (size_t i = 0; i < node->notes->answers.len; i++)
		manifest_add(&model->report.inputs, node->notes->answers.items[i].kind,
			     node->before.path, node->notes->answers.items[i].state);
	if (node->notes->names && (node->before.type == FILE_DIRECTORY || node->notes->optional))
		add_listing(model, node);
}

void inputs_report(struct model *model)
{
	for (size_t i = 0; i < model->tree.nodes.len; i++)
		add_node(model, model->tree.nodes.items[i]);
	observations_conclude(model);
	environment_report(model);
}
