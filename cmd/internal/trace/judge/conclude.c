#include "trace/judge/conclude.h"

#include "base/dir.h"
#include "base/path.h"
#include "trace/judge/bookkeeping.h"
#include "trace/judge/environment.h"
#include "trace/judge/inputs.h"
#include "trace/judge/outputs.h"
#include "trace/judge/resolve.h"
#include "trace/judge/twin_headers.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Give nodes to all that a renamed directory brought along. */
static void add_moved_contents(struct model *model, const struct node *dir)
{
	struct walk walk = { 0 };
	struct buf why = { 0 };

	if (!walk_tree(&walk, dir->before.path, &why))
		model_incomplete(model, "%s", why.data);
	for (size_t i = 0; i < walk.len; i++) {
		struct node *node =
			resolve(model, &(struct route){ .path = walk.items[i].path }).node;

		if (!node)
			continue;
		node->consulted = dir->change.kind == DEP_MKDIR;
		model_write(model, node,
			    (struct change){ .kind = !node->consulted ? DEP_EDIT
						     : walk.items[i].type == FILE_DIRECTORY
							     ? DEP_MKDIR
							     : DEP_REPLACE,
					     .by = dir->change.by });
		node->last_call = dir->last_call;
	}
	walk_free(&walk);
	buf_free(&why);
}

/* The times of a directory move with every temporary, and count only if they were set. */
static bool differs(struct node *node)
{
	const struct file *before = &node->before;
	struct file *after = &node->after;

	if (after->type != before->type)
		return true;
	if (after->type == FILE_DIRECTORY)
		return node->time_set || after->mode != before->mode ||
		       after->owner != before->owner || after->group != before->group;
	if (after->type == FILE_LINK && (!node->target || !dir_link_is(after->path, node->target)))
		return true;
	if (after->type != FILE_REGULAR && after->type != FILE_LINK)
		return false;
	if (!stamp_equal(&after->stamp, &before->stamp))
		return true;
	/* On tmpfs, a write through a mapping leaves the stamp as it was. */
	if (before->hashed)
		file_examine(after, true);
	return before->hashed && !xxh_equal(after->hash, before->hash);
}

static bool is_named_by_command(const struct model *model, const char *text)
{
	const struct buf *texts = &model->demands.texts;

	for (char **variable = environ; *variable; variable++)
		if (strstr(*variable, text))
			return true;
	return memmem(buf_string(texts), texts->len, text, strlen(text)) != NULL;
}

/* A change to a tool's cache is a true output if that is what the command is for. */
static bool is_upkeep(const struct model *model, const struct node *node)
{
	const struct change *change = &node->change;
	bool by_hand = change->by == KIND_SHELL || change->by == KIND_UTILITY ||
		       change->by == KIND_COMPILER;
	bool removed = node->before.type != FILE_MISSING && node->after.type == FILE_MISSING;

	if (!node->in_tool_cache || change->deliberate)
		return false;
	if (model_in_project(model, node->before.path))
		return !by_hand && (!removed || change->by == KIND_TOOL) &&
		       (node->parent->ignored || node->parent->before.type == FILE_DIRECTORY ||
			!node->parent->in_tool_cache);
	return !by_hand || (!removed && !node->read && change->by != KIND_COMPILER &&
			    !is_named_by_command(model, node->before.path));
}

static bool is_scratch(const struct model *model, const struct node *node)
{
	const char *path = node->before.path, *name = path_base(path);

	return node->change.exclusive && node->parent && !model_in_project(model, path) &&
	       (strcmp(node->parent->before.path, "/tmp") == 0 ||
		(model->tmp && strcmp(node->parent->before.path, model->tmp) == 0)) &&
	       bookkeeping_looks_made_up(name) && !is_named_by_command(model, name);
}

/* A directory such as ~/.cargo, made only to hold a cache. */
static bool leads_to_cache(const struct model *model, const struct node *node)
{
	bool leads = false;

	for (size_t i = 0; node->before.type == FILE_MISSING && i < model->tool_caches.len; i++)
		leads |= path_within(node->before.path, model->tool_caches.items[i]) != NULL;
	return leads && !model_in_project(model, node->before.path);
}

static void settle(struct model *model, struct node *node)
{
	node->after = (struct file){ .path = node->before.path, .no_follow = true };
	if (!node->parent || node->parent->after.type == FILE_DIRECTORY)
		file_examine(&node->after, false);
	if (node->written && model_excludes(model, node) && node->after.type == FILE_REGULAR)
		model->report.writes_excluded = true;
	if (model_excludes(model, node) ||
	    (node->in_tool_cache && bookkeeping_is_checked(node->before.path)) ||
	    span_starts(span_of(node->before.path), "/dev/pts/")) {
		node->ignored = true;
		return;
	}
	node->changed = differs(node);
	node->scratch = (node->parent && node->parent->scratch) ||
			(node->written && is_scratch(model, node));
	node->ignored = node->scratch ||
			(node->written && (is_upkeep(model, node) || leads_to_cache(model, node)));
	if (node->scratch && !node->parent->scratch && node->changed)
		strvec_add(&model->report.scratch, node->before.path);
	node->optional = node->written && node->change.kind == DEP_MKDIR && !node->needs &&
			 node->after.type == FILE_DIRECTORY;
}

static bool holds_new_file(const struct node *dir)
{
	for (const struct node *child = dir->first_child; child; child = child->next_sibling)
		if (child->written && child->changed && child->after.type == FILE_REGULAR)
			return true;
	return false;
}

/*
 * libtool makes .libs if it is missing, and it is chance which job of a parallel make does that.
 * So each job that fills it counts as having run mkdir -p.
 */
static void excuse_libtool_dir(const struct model *model, struct node *node)
{
	if (!model->demands.runs_libtool || model->demands.names_libtool_dir || node->ignored ||
	    node->names ||
	    node->needs & (NEED_TIMES | NEED_STAT | NEED_OF_UNKNOWN | NEED_OF_RUNTIME) ||
	    strcmp(path_base(node->before.path), ".libs") != 0 || !holds_new_file(node) ||
	    (node->before.type != FILE_MISSING && node->before.type != FILE_DIRECTORY))
		return;
	node->change = (struct change){ .kind = DEP_MKDIR, .by = KIND_SHELL };
	node->written = node->changed = node->optional = true;
	node->needs = node->excusable = 0;
}

/* Removing one name of a file gives all the others a new ctime. */
static bool lost_another_name(const struct model *model, const struct file *file)
{
	for (size_t i = 0; i < model->nodes.len; i++) {
		const struct node *other = model->nodes.items[i];
		const struct stamp *stamp = &other->before.stamp;

		if (other->written && other->before.links > file->links &&
		    stamp->inode == file->stamp.inode && stamp->device == file->stamp.device &&
		    stamp->modified == file->stamp.modified)
			return true;
	}
	return false;
}

/* Whether something else has put another directory in the place of one that the run used. */
static bool was_swapped(const struct node *node)
{
	return !node->written && node->before.type == FILE_DIRECTORY &&
	       node->after.type == FILE_DIRECTORY &&
	       node->before.stamp.inode != node->after.stamp.inode;
}

/* A call from the log was over by the time that we looked, so the first look may have come too
 * late. */
static void check_held_still(struct model *model, const struct node *node)
{
	const struct file *before = &node->before;
	bool late = before->type != FILE_DIRECTORY && before->type != FILE_MISSING &&
		    before->type != FILE_SPECIAL && !before->served &&
		    before->stamp.changed > model->started && !lost_another_name(model, before);

	/* Other runs of a tool add to its cache meanwhile, and other jobs to a log. */
	if (node->ignored || (node->appended && !node->read) ||
	    (node->in_tool_cache && !node->read) ||
	    (node->fresh && node->parent->changed && !node->parent->written))
		return;
	if (late || was_swapped(node) ||
	    (node->changed && !node->written &&
	     (node->needs || node->excusable || node->blocked || node->names)))
		model_unsettled(model, before->path);
}

void conclude(struct model *model)
{
	for (size_t i = 0; i < model->nodes.len; i++)
		if (model->nodes.items[i]->moved_here &&
		    node_type_now(model->nodes.items[i]) == FILE_DIRECTORY)
			add_moved_contents(model, model->nodes.items[i]);
	for (size_t i = 0; i < model->nodes.len; i++)
		settle(model, model->nodes.items[i]);
	for (size_t i = 0; i < model->nodes.len; i++) {
		excuse_libtool_dir(model, model->nodes.items[i]);
		check_held_still(model, model->nodes.items[i]);
	}
	model->report.blind = model->report.incomplete.len > 0;
	twin_headers_note(model);
	outputs_report(model);
	inputs_report(model);
	environment_report(model);
	model->report.runs_builder = model->demands.traits & USES_MAKE_FLAGS;
	model->report.only_compiles = model->demands.has_compiler && !model->demands.has_other;
	model->report.installs = model->demands.traits & INSTALLS && !model->demands.has_compiler;
}
