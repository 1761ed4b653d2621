/* After the command: comparing each node with what is on disk, and drawing up the report. */
#include "trace/judge/model.h"

#include "base/dir.h"
#include "base/mem.h"
#include "base/path.h"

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
		struct node *node = watch_find(model->watch, walk.items[i].path);

		if (!node)
			continue;

		struct change change = { .kind = DEP_EDIT, .by = dir->notes->change.by };

		node->notes->consulted = dir->notes->change.kind == DEP_MKDIR;
		if (node->notes->consulted)
			change.kind =
				walk.items[i].type == FILE_DIRECTORY ? DEP_MKDIR : DEP_REPLACE;
		model_write(model, node, change);
		node->notes->last_call = dir->notes->last_call;
	}
	walk_free(&walk);
	buf_free(&why);
}

/* The times of a directory move with every temporary, and count only if they were set. */
static bool differs(struct node *node)
{
	const struct file *before = &node->before;
	struct file *after = &node->notes->after;

	if (after->type != before->type)
		return true;
	if (after->type == FILE_DIRECTORY)
		return node->notes->time_set || after->mode != before->mode ||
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
	const struct buf *texts = &model->findings.texts;

	for (char **variable = environ; *variable; variable++)
		if (strstr(*variable, text))
			return true;
	return memmem(buf_string(texts), texts->len, text, strlen(text)) != NULL;
}

/* A change to a tool's cache is a true output if that is what the command is for. */
static bool is_upkeep(const struct model *model, const struct node *node)
{
	const struct change *change = &node->notes->change;
	const struct node *parent = node->parent;
	const bool by_hand = !programs_is_inquisitive(change->by);
	const bool removed =
		node->before.type != FILE_MISSING && node->notes->after.type == FILE_MISSING;

	if (!node->notes->in_tool_cache || change->deliberate)
		return false;
	if (model_in_project(model, node->before.path)) {
		if (by_hand)
			return false;
		if (removed && change->by != KIND_TOOL)
			return false;
		/* A cache cannot be dropped from within a new directory that is an output. */
		if (parent->notes->ignored || !parent->notes->in_tool_cache)
			return true;
		return parent->before.type == FILE_DIRECTORY;
	}
	if (!by_hand)
		return true;
	if (removed || node->notes->read || change->by == KIND_COMPILER)
		return false;
	return !is_named_by_command(model, node->before.path);
}

static bool is_tmp(const struct model *model, const char *dir)
{
	if (model->tmp && strcmp(dir, model->tmp) == 0)
		return true;
	return strcmp(dir, DEFAULT_TMP) == 0;
}

/* Whether the run made a node in TMPDIR, under a name that it made up. */
static bool is_scratch(const struct model *model, const struct node *node)
{
	const char *name = path_base(node->before.path);

	if (!node->notes->change.exclusive || !node->parent)
		return false;
	if (model_in_project(model, node->before.path))
		return false;
	if (!is_tmp(model, node->parent->before.path))
		return false;
	return paths_looks_made_up(name) && !is_named_by_command(model, name);
}

/* A directory such as ~/.cargo, made only to hold a cache. */
static bool leads_to_cache(const struct model *model, const struct node *node)
{
	if (node->before.type != FILE_MISSING || model_in_project(model, node->before.path))
		return false;
	for (size_t i = 0; i < model->tool_caches.len; i++)
		if (path_within(node->before.path, model->tool_caches.items[i].path))
			return true;
	return false;
}

/* Whether a node is ignored, whatever the run did to it. */
static bool never_counts(const struct model *model, const struct node *node)
{
	if (model_excludes(model, node))
		return true;
	if (node->notes->in_tool_cache && node->notes->cache->is_checked)
		return true;
	return paths_is_pseudo_terminal(node->before.path);
}

/* Look at a node again, and make the last notes on it. Its parent has been settled. */
static void settle(struct model *model, struct node *node)
{
	struct node_notes *notes = node->notes;
	const struct node *parent = node->parent;

	notes->after = (struct file){ .path = node->before.path, .no_follow = true };
	if (!parent || parent->notes->after.type == FILE_DIRECTORY)
		file_examine(&notes->after, false);
	if (node->written && notes->after.type == FILE_REGULAR && model_excludes(model, node))
		model->report.writes_excluded = true;
	if (never_counts(model, node)) {
		notes->ignored = true;
		return;
	}
	notes->changed = differs(node);
	if (parent && parent->notes->scratch) {
		notes->scratch = notes->ignored = true;
	} else if (node->written && is_scratch(model, node)) {
		notes->scratch = notes->ignored = true;
		if (notes->changed)
			strvec_add(&model->report.scratch, node->before.path);
	} else if (node->written) {
		notes->ignored = is_upkeep(model, node) || leads_to_cache(model, node);
	}
	if (node->written && notes->change.kind == DEP_MKDIR)
		notes->optional = !notes->needs && notes->after.type == FILE_DIRECTORY;
}

static bool holds_new_file(const struct node *dir)
{
	for (const struct node *child = dir->first_child; child; child = child->next_sibling)
		if (child->written && child->notes->changed &&
		    child->notes->after.type == FILE_REGULAR)
			return true;
	return false;
}

/*
 * libtool makes .libs if it is missing, and it is chance which job of a parallel make does that.
 * So each job that fills it counts as having run mkdir -p.
 */
static void excuse_libtool_dir(const struct model *model, struct node *node)
{
	struct node_notes *notes = node->notes;

	if (!model->findings.runs_libtool || model->findings.names_libtool_dir)
		return;
	if (strcmp(path_base(node->before.path), LIBTOOL_DIR) != 0)
		return;
	if (notes->ignored || notes->names)
		return;
	if (notes->needs & (NEED_TIMES | NEED_STAT | NEED_OF_UNKNOWN | NEED_OF_RUNTIME))
		return;
	if (node->before.type != FILE_MISSING && node->before.type != FILE_DIRECTORY)
		return;
	if (!holds_new_file(node))
		return;
	notes->change = (struct change){ .kind = DEP_MKDIR, .by = KIND_SHELL };
	node->written = notes->changed = notes->optional = true;
	notes->needs = notes->excusable = 0;
}

/* Removing one name of a file gives all the others a new ctime. */
static bool lost_another_name(const struct model *model, const struct file *file)
{
	for (size_t i = 0; i < model->tree.nodes.len; i++) {
		const struct node *other = model->tree.nodes.items[i];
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
	       node->notes->after.type == FILE_DIRECTORY &&
	       node->before.stamp.inode != node->notes->after.stamp.inode;
}

/* Whether a file had changed since the start of the run by the time that we first looked. */
static bool was_met_too_late(const struct model *model, const struct file *before)
{
	if (before->type == FILE_DIRECTORY || before->type == FILE_MISSING ||
	    before->type == FILE_SPECIAL)
		return false;
	if (before->served || before->stamp.changed <= model->started)
		return false;
	return !lost_another_name(model, before);
}

/* Whether something else has changed a node that the result rests on. */
static bool changed_under_run(const struct node *node)
{
	const struct node_notes *notes = node->notes;

	if (!notes->changed || node->written)
		return false;
	return notes->needs || notes->excusable || notes->blocked || notes->names;
}

/* A call from the log was over by the time that we looked, so the first look may have come too
 * late. */
static void check_held_still(struct model *model, const struct node *node)
{
	if (node->notes->ignored)
		return;
	/* Other runs of a tool add to its cache meanwhile, and other jobs to a log. */
	if (!node->notes->read && (node->notes->appended || node->notes->in_tool_cache))
		return;
	if (node->fresh && node->parent->notes->changed && !node->parent->written)
		return;
	if (was_met_too_late(model, &node->before) || was_swapped(node) || changed_under_run(node))
		model_unsettled(model, node->before.path);
}

#define LARGEST_HEADER (16 * MIB)

static int by_size(const void *a, const void *b)
{
	uint64_t first = (*(struct node *const *)a)->before.stamp.size,
		 second = (*(struct node *const *)b)->before.stamp.size;

	return (first > second) - (first < second);
}

static bool are_twins(const struct node *a, const struct node *b)
{
	struct buf first = { 0 }, second = { 0 };
	bool are = io_read_file(a->before.path, &first, LARGEST_HEADER) &&
		   programs_header_goes_by_time(buf_string(&first)) &&
		   io_read_file(b->before.path, &second, LARGEST_HEADER) &&
		   span_equal(buf_span(&first), buf_span(&second));

	buf_free(&first);
	buf_free(&second);
	return are;
}

/* A compiler may take two headers of equal content and time as one, so their times count. */
static void note_twin_headers(struct model *model)
{
	struct {
		struct node **items;
		size_t len, cap;
	} read = { 0 };

	for (size_t i = 0; model->findings.traits & EXPANDS_TIME && i < model->tree.nodes.len; i++)
		if (model->tree.nodes.items[i]->notes->read &&
		    !paths_is_system(model->tree.nodes.items[i]->before.path))
			*VEC_ADD(&read) = model->tree.nodes.items[i];
	VEC_SORT(&read, by_size);
	for (size_t i = 0; i < read.len; i++) {
		for (size_t j = i + 1; j < read.len && by_size(&read.items[i], &read.items[j]) == 0;
		     j++) {
			if (are_twins(read.items[i], read.items[j])) {
				read.items[i]->notes->needs |= NEED_TIMES;
				read.items[j]->notes->needs |= NEED_TIMES;
			}
		}
	}
	free(read.items);
}

void conclude(struct model *model)
{
	for (size_t i = 0; i < model->tree.nodes.len; i++)
		if (model->tree.nodes.items[i]->moved_here &&
		    node_type_now(model->tree.nodes.items[i]) == FILE_DIRECTORY)
			add_moved_contents(model, model->tree.nodes.items[i]);
	for (size_t i = 0; i < model->tree.nodes.len; i++)
		settle(model, model->tree.nodes.items[i]);
	for (size_t i = 0; i < model->tree.nodes.len; i++) {
		excuse_libtool_dir(model, model->tree.nodes.items[i]);
		check_held_still(model, model->tree.nodes.items[i]);
	}
	model->report.blind = model->report.incomplete.len > 0;
	note_twin_headers(model);
	outputs_report(model);
	inputs_report(model);

	model->report.runs_builder = model->findings.traits & USES_MAKE_FLAGS;
	model->report.only_compiles = model->findings.has_compiler && !model->findings.has_other;
	model->report.installs = model->findings.traits & INSTALLS && !model->findings.has_compiler;
}
