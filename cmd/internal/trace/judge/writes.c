/* What it means that a program tries to change a path, and how much of the old one counts. */
#include "trace/judge/model.h"

#include "base/atomic_file.h"
#include "base/path.h"

#include <fcntl.h>
#include <string.h>

static struct change change_by(const struct actor *actor, enum dep_kind kind)
{
	const struct behaviour *behaviour = behaviour_of(actor);

	return (struct change){ .kind = kind,
				.by = behaviour->kind,
				.deliberate = behaviour->traits & MANAGES_CACHES };
}

/* Other writers are looked for only in the project, and not in a tool's cache there. */
static bool is_worth_watching(const struct model *model, const struct node *dir)
{
	if (!dir || dir->notes->in_tool_cache)
		return false;
	return model_in_project(model, dir->before.path);
}

/* Python's importer makes the folder, and writes there only the code of what it is importing. */
static bool is_written_by_importer(const struct actor *actor, const struct node *node)
{
	struct buf source = { 0 };

	if (!strstr(node->before.path, "/__pycache__/"))
		return true;

	const bool is_code = python_source_of(node->before.path, &source);
	const struct node *found =
		is_code ? node_tree_find_child(&actor->model->tree, node->parent->parent,
					       span_of(path_base(source.data)))
			: NULL;

	buf_free(&source);
	/* A tool may have an importer of its own, as pytest has. */
	if (is_code && kind_of(actor) == KIND_TOOL)
		return true;
	return found && found->notes->imported;
}

static bool is_upkeep_by_owner(const struct actor *actor, const struct node *node)
{
	const struct tool_cache *cache = node->notes->cache;

	if (!model_owns_cache(actor, node))
		return false;
	if (cache->holds_bytecode)
		return is_written_by_importer(actor, node);
	/* What the project's code reads and then rewrites is its state, wherever that lies. */
	return cache->owners || !actor->program->notes->runs_own_code || !node->notes->read;
}

/* What another than its owner writes in a tool's cache is an ordinary output. */
static void note_writer(const struct actor *actor, struct node *node)
{
	if (!node->notes->in_tool_cache || is_upkeep_by_owner(actor, node))
		return;
	node->notes->in_tool_cache = false;
	/* So are the new directories that it needs. */
	for (struct node *dir = node->parent; dir && dir->written; dir = dir->parent)
		dir->notes->in_tool_cache = false;
	/* The owner has changed it first, and we have not kept what it held. */
	if (node->written && !node->before.hashed &&
	    dep_kind_needs_content(node->notes->change.kind, &node->before))
		model_unsettled(actor->model, node->before.path);
}

/* What was reported before the run's first write is another's business, and is not counted. */
static void write_node(const struct actor *actor, struct node *node, struct change change)
{
	struct model *model = actor->model;

	note_writer(actor, node);
	/* Only a program that is known to ignore what it saw is excused from that. */
	if (!(traits_of(actor) & IGNORES_OLD_OUTPUT))
		node_need(node, node->notes->excusable);
	if (traits_of(actor) & CHECKS_HEADER_TIMES &&
	    programs_is_precompiled_header(node->before.path))
		model->findings.uses_header_times = true;
	if (!node->written) {
		watch_count_changes(model->watch);
		if (is_worth_watching(model, node->parent))
			watch_directory(model->watch, node->parent);
	}
	model_write(model, node, change);
	node->notes->writer = actor->program;
}

static void empty(struct node *node)
{
	node->notes->emptied = true;
	node->notes->appended = false;
}

/* A new file gets the mode that the call asks for, and an old one keeps its own. */
static bool gives_usual_mode(const struct actor *actor, uint64_t flags, uint64_t mode)
{
	mode_t usual = file_default_mode(), allowed = usual | (usual & 0444) >> 2;

	if (!(flags & O_CREAT) && traits_of(actor) & COPIES_MODE)
		return (actor->program->notes->last_mode & allowed) == usual;
	return flags & O_CREAT && (mode & allowed) == usual;
}

/* What of the path can matter to an open that starts from an empty file. */
static enum dep_kind kind_of_new(const struct actor *actor, struct node *node, uint64_t flags,
				 uint64_t mode)
{
	unsigned traits = traits_of(actor);

	if (traits & (REPLACES | CONSULTS) && (node->notes->excusable || flags & O_EXCL))
		return DEP_REPLACE;
	if (!gives_usual_mode(actor, flags, mode) || (flags & O_EXCL && !(traits & OVERWRITES)))
		node_need(node, NEED_MODE);
	return DEP_OVERWRITE;
}

/* Whether an open leaves nothing of what the file held. */
static bool truncates(const struct actor *actor, uint64_t flags)
{
	if (flags & O_TRUNC)
		return true;
	/* sort -o opens first, and truncates once it has read its inputs. */
	return traits_of(actor) & OVERWRITES &&
	       (flags & (O_ACCMODE | O_CREAT | O_APPEND)) == (O_WRONLY | O_CREAT);
}

/* An open that keeps what the file holds. */
static void open_to_edit(const struct actor *actor, const struct opening *opening)
{
	struct node *node = opening->node;
	const bool consults = opening->type == FILE_MISSING && traits_of(actor) & CONSULTS;

	if ((opening->flags & O_ACCMODE) != O_WRONLY && opening->type == FILE_REGULAR)
		reads_content(actor, node);
	if (consults && !node->written)
		node->notes->consulted = true;
	node_answer(node, DEP_WRITABLE);
	if (opening->flags & O_APPEND && !node->notes->emptied)
		node->notes->appended = true;
	write_node(actor, node, change_by(actor, consults ? DEP_REPLACE : DEP_EDIT));
}

static bool must_fail(const struct opening *opening, bool exclusive)
{
	if (opening->type == FILE_MISSING)
		return !(opening->flags & O_CREAT);
	return opening->type != FILE_REGULAR || exclusive;
}

void on_opened_to_write(const struct actor *actor, const struct opening *opening)
{
	struct node *node = opening->node;
	const bool exclusive = (opening->flags & (O_CREAT | O_EXCL)) == (O_CREAT | O_EXCL);

	if (opening->type == FILE_SPECIAL && !exclusive) {
		outside_note_device(actor, node, opening->flags);
	} else if (must_fail(opening, exclusive)) {
		reads_note(actor, node, NEED_MODE);
	} else if (exclusive || truncates(actor, opening->flags)) {
		struct change change =
			change_by(actor, kind_of_new(actor, node, opening->flags, opening->mode));

		change.exclusive = exclusive;
		write_node(actor, node, change);
		empty(node);
	} else {
		open_to_edit(actor, opening);
	}
}

void on_made(const struct actor *actor, struct node *node, bool is_directory)
{
	struct change change = change_by(actor, DEP_EDIT);

	if (node_type_now(node) != FILE_MISSING) {
		reads_note(actor, node, NEED_MODE);
		return;
	}
	if (is_directory && traits_of(actor) & MAKES_PARENTS)
		change.kind = DEP_MKDIR;
	if (!is_directory && traits_of(actor) & (REPLACES | CONSULTS))
		change.kind = DEP_REPLACE;
	change.exclusive = true;
	write_node(actor, node, change);
	empty(node);
}

void on_removed(const struct actor *actor, struct node *node, enum file_type type)
{
	bool forced = traits_of(actor) & (REPLACES | CONSULTS);

	/* Whether a directory can go depends on what is in it. */
	if (type == FILE_DIRECTORY)
		model_list(actor->model, node, DEP_LIST);
	if (!forced || (type != FILE_REGULAR && type != FILE_MISSING))
		reads_note(actor, node, NEED_MODE);
	if (type != FILE_MISSING || forced)
		write_node(actor, node, change_by(actor, DEP_REPLACE));
	empty(node);
}

void on_modified(const struct actor *actor, struct node *node)
{
	write_node(actor, node, change_by(actor, DEP_EDIT));
}

/* Tools that copy a mode often do it by way of an access list. Other attributes are not stored. */
void on_set_attribute(const struct actor *actor, struct node *node, const char *name)
{
	struct model *model = actor->model;

	node_answer(node, DEP_XATTRS);
	if (span_starts(span_of(name), "system.posix_acl_")) {
		model->findings.sets_access_lists = true;
		return;
	}
	if (model_excludes(model, node) || node->notes->in_tool_cache)
		return;
	if (strcmp(name, "security.selinux") != 0)
		model_incomplete(model, "%s: an extended attribute was changed", node->before.path);
}

void on_set_times(const struct actor *actor, struct node *node)
{
	node->notes->time_set = true;
	actor->model->findings.sets_times = true;
}

void on_set_owner(const struct actor *actor)
{
	if (kind_of(actor) != KIND_COMPILER)
		actor->model->findings.sets_owners = true;
}

/* What has been seen below a directory no longer holds once another is renamed onto it. */
static void note_moved_directory(const struct actor *actor, struct node *to)
{
	struct model *model = actor->model;

	if (to->before.type == FILE_DIRECTORY)
		model_list(model, to, DEP_LIST);
	for (size_t i = 0; to->first_child && i < model->tree.nodes.len; i++)
		for (const struct node *above = model->tree.nodes.items[i]->parent; above;
		     above = above->parent)
			if (above == to)
				model_write(model, model->tree.nodes.items[i],
					    change_by(actor, DEP_EDIT));
}

/* Whether nothing at or below a node counts, so that it may be moved about unseen. */
static bool is_owners_alone(const struct actor *actor, const struct node *node)
{
	if (!node->notes->in_tool_cache || !node->notes->cache->is_checked)
		return false;
	return model_owns_cache(actor, node);
}

void on_renamed(const struct actor *actor, const struct renaming *renaming)
{
	struct node *from = renaming->from, *to = renaming->to;
	const bool is_directory = renaming->type == FILE_DIRECTORY;
	const bool moves_old_directory = is_directory && from->before.type == FILE_DIRECTORY;
	const bool is_unseen = is_owners_alone(actor, from) && is_owners_alone(actor, to);
	enum dep_kind kind = DEP_REPLACE;

	if (renaming->swaps || (moves_old_directory && !is_unseen))
		model_incomplete(actor->model,
				 "%s: a directory was renamed, or two files were swapped",
				 from->before.path);
	if (renaming->has_flags || is_directory)
		reads_note(actor, to, NEED_MODE);
	if (renaming->must_fail) {
		reads_note(actor, from, NEED_TYPE);
		return;
	}
	if (is_directory)
		kind = kind_of(actor) == KIND_TOOL ? DEP_MKDIR : DEP_EDIT;
	write_node(actor, from, change_by(actor, DEP_EDIT));
	write_node(actor, to, change_by(actor, kind));
	from->notes->renamed_to = to;
	if (from->notes->time_set)
		to->notes->time_set = true;
	empty(to);
	if (is_directory)
		note_moved_directory(actor, to);
}
