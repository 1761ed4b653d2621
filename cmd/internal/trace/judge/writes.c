#include "trace/judge/writes.h"

#include "base/atomic_file.h"
#include "base/strvec.h"
#include "trace/judge/other_writers.h"
#include "trace/judge/reads.h"
#include "trace/watch/tracee.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>

/* A flag of renameat2(), which not every C library names. */
enum { MUST_NOT_REPLACE = 1 };

static struct change change_by(const struct observer *observer, enum dep_kind kind)
{
	const struct behaviour *behaviour = &observer->program->behaviour;

	return (struct change){ .kind = kind,
				.by = behaviour->kind,
				.deliberate = behaviour->traits & MANAGES_CACHES };
}

/* What was reported before the run's first write is another's business, and is not counted. */
static void write_node(const struct observer *observer, struct node *node, struct change change)
{
	struct model *model = observer->model;

	/* Only a program that is known to ignore what it saw is excused from that. */
	if (!(observer->program->behaviour.traits &
	      (OVERWRITES | REPLACES | CONSULTS | MAKES_PARENTS)))
		node_need(node, node->excusable);
	if (observer->program->behaviour.traits & CHECKS_HEADER_TIMES &&
	    words_match("*.pch *.gch *.pcm", node->before.path))
		model->demands.uses_header_times = true;
	if (!node->written) {
		other_writers_count(model->other_writers, model);
		other_writers_watch(model->other_writers, model, node->parent);
	}
	model_write(model, node, change);
}

static void empty(struct node *node)
{
	node->emptied = true;
	node->appended = false;
}

/* The node to be written; or NULL, if the call must fail on the way. */
static struct node *target_of(const struct observer *observer, const struct given_path *given,
			      bool follow)
{
	struct destination destination = locate(observer, given, follow, INTENT_WRITE);

	if (destination.blocker)
		reads_note(observer, destination.blocker, NEED_TYPE);
	return destination.blocker ? NULL : destination.node;
}

/* A new file gets the mode that the call asks for, and an old one keeps its own. */
static bool gives_usual_mode(const struct observer *observer, uint64_t flags, uint64_t mode)
{
	mode_t usual = file_default_mode(), allowed = usual | (usual & 0444) >> 2;

	if (!(flags & O_CREAT) && observer->program->behaviour.traits & COPIES_MODE)
		return (observer->program->last_mode & allowed) == usual;
	return flags & O_CREAT && (mode & allowed) == usual;
}

/* What of the path can matter to an open that starts from an empty file. */
static enum dep_kind kind_of_new(const struct observer *observer, struct node *node, uint64_t flags,
				 uint64_t mode)
{
	unsigned traits = observer->program->behaviour.traits;

	if (traits & (REPLACES | CONSULTS) && (node->excusable || flags & O_EXCL))
		return DEP_REPLACE;
	if (!gives_usual_mode(observer, flags, mode) || (flags & O_EXCL && !(traits & OVERWRITES)))
		node_need(node, NEED_MODE);
	return DEP_OVERWRITE;
}

void writes_open(const struct observer *observer, const struct given_path *given, uint64_t flags,
		 uint64_t mode)
{
	bool creates = flags & O_CREAT, exclusive = creates && flags & O_EXCL;
	bool reads = (flags & O_ACCMODE) != O_WRONLY;
	/* sort -o opens first, and truncates once it has read its inputs. */
	bool truncates = flags & O_TRUNC || (creates && !reads && !(flags & O_APPEND) &&
					     observer->program->behaviour.traits & OVERWRITES);
	struct node *node = target_of(observer, given, !(flags & O_NOFOLLOW) && !exclusive);
	enum file_type type = node ? node_type_now(node) : FILE_MISSING;

	if (!node)
		return;
	if ((flags & O_ACCMODE) != O_RDONLY && (creates || type == FILE_REGULAR))
		node->changes_caused++;
	if (creates || flags & O_TRUNC) {
		observer->model->latest.opened = node;
		observer->model->latest.truncates = flags & O_TRUNC;
	}
	if (type == FILE_SPECIAL && !exclusive) {
		reads_special(observer, node, flags);
	} else if (type == FILE_MISSING ? !creates : type != FILE_REGULAR || exclusive) {
		reads_note(observer, node, NEED_MODE);
	} else if (truncates || exclusive) {
		struct change change =
			change_by(observer, kind_of_new(observer, node, flags, mode));

		change.exclusive = exclusive;
		write_node(observer, node, change);
		empty(node);
	} else {
		bool consults =
			type == FILE_MISSING && observer->program->behaviour.traits & CONSULTS;

		if (reads && type == FILE_REGULAR)
			reads_content(observer, node);
		node->consulted |= consults && !node->written;
		node_answer(node, DEP_WRITABLE);
		node->appended |= flags & O_APPEND && !node->emptied;
		write_node(observer, node, change_by(observer, consults ? DEP_REPLACE : DEP_EDIT));
	}
}

void writes_make(const struct observer *observer, const struct given_path *given, bool is_directory)
{
	unsigned traits = observer->program->behaviour.traits;
	struct node *node = target_of(observer, given, false);

	if (!node)
		return;
	if (node_type_now(node) != FILE_MISSING) {
		reads_note(observer, node, NEED_MODE);
		return;
	}

	bool excused = traits & (is_directory ? MAKES_PARENTS : REPLACES | CONSULTS);
	struct change change = change_by(observer, !excused       ? DEP_EDIT
						   : is_directory ? DEP_MKDIR
								  : DEP_REPLACE);

	change.exclusive = true;
	write_node(observer, node, change);
	empty(node);
}

static void on_remove(const struct observer *observer, struct node *node)
{
	enum file_type type = node_type_now(node);
	bool forced = observer->program->behaviour.traits & (REPLACES | CONSULTS);

	node->changes_caused += type != FILE_MISSING;
	/* Whether a directory can go depends on what is in it. */
	if (type == FILE_DIRECTORY)
		model_list(observer->model, node, DEP_LIST);
	if (!forced || (type != FILE_REGULAR && type != FILE_MISSING))
		reads_note(observer, node, NEED_MODE);
	if (type != FILE_MISSING || forced)
		write_node(observer, node, change_by(observer, DEP_REPLACE));
	empty(node);
}

static void on_modify(const struct observer *observer, struct node *node)
{
	if (node_type_now(node) == FILE_MISSING)
		reads_note(observer, node, NEED_TYPE);
	else
		write_node(observer, node, change_by(observer, DEP_EDIT));
}

/* Tools that copy a mode often do it by way of an access list. Other attributes are not stored. */
static void on_xattr(const struct observer *observer, const struct call *call, struct node *node)
{
	struct buf name = { 0 };

	could_see(observer, tracee_path(observer->stop->thread,
					stop_argument(observer->stop, call->flags), &name));
	if (span_starts(buf_span(&name), "system.posix_acl_"))
		observer->model->demands.sets_access_lists = true;
	else if (!model_excludes(observer->model, node) && !node->in_tool_cache &&
		 !words_match("security.selinux", buf_string(&name)))
		model_incomplete(observer->model, "%s: an extended attribute was changed",
				 node->before.path);
	node_answer(node, DEP_XATTRS);
	on_modify(observer, node);
	buf_free(&name);
}

/* What has been seen below a directory no longer holds once another is renamed onto it. */
static void note_moved_directory(const struct observer *observer, struct node *to)
{
	struct model *model = observer->model;

	if (to->before.type == FILE_DIRECTORY)
		model_list(model, to, DEP_LIST);
	for (size_t i = 0; to->first_child && i < model->nodes.len; i++)
		for (const struct node *above = model->nodes.items[i]->parent; above;
		     above = above->parent)
			if (above == to)
				model_write(model, model->nodes.items[i],
					    change_by(observer, DEP_EDIT));
	to->moved_here = true;
}

static void on_rename(const struct observer *observer, struct node *from, struct node *to,
		      uint64_t flags)
{
	enum file_type type = node_type_now(from);

	if (!to || type == FILE_MISSING) {
		reads_note(observer, from, NEED_TYPE);
		return;
	}
	if (flags & ~(uint64_t)MUST_NOT_REPLACE ||
	    (type == FILE_DIRECTORY && from->before.type == FILE_DIRECTORY))
		model_incomplete(observer->model,
				 "%s: a directory was renamed, or two files were swapped",
				 from->before.path);
	if (flags || type == FILE_DIRECTORY)
		reads_note(observer, to, NEED_MODE);
	if (flags && node_type_now(to) != FILE_MISSING) {
		reads_note(observer, from, NEED_TYPE);
		return;
	}
	write_node(observer, from, change_by(observer, DEP_EDIT));
	write_node(observer, to,
		   change_by(observer, type != FILE_DIRECTORY ? DEP_REPLACE
				       : observer->program->behaviour.kind == KIND_TOOL
					       ? DEP_MKDIR
					       : DEP_EDIT));
	/* It may still be open, and then be closed under its new name. */
	other_writers_count(observer->model->other_writers, observer->model);
	to->changes_caused +=
		1 + from->changes_caused - SMALLER(from->changes_reported, from->changes_caused);
	from->changes_caused++;
	from->renamed_to = to;
	to->time_set |= from->time_set;
	empty(to);
	if (type == FILE_DIRECTORY)
		note_moved_directory(observer, to);
}

/* The source of a link gets a new ctime, so it counts as modified. */
static void on_two_paths(const struct observer *observer, const struct call *call,
			 struct node *from)
{
	struct given_path second = { 0 };
	bool found = locate_argument(observer, call->second, INTENT_WRITE, &second);

	if (call->operation == OP_LINK && from)
		on_modify(observer, from);
	if (call->operation == OP_LINK && found)
		writes_make(observer, &second, false);
	else if (call->operation == OP_RENAME && from)
		on_rename(observer, from, found ? target_of(observer, &second, false) : NULL,
			  stop_argument(observer->stop, call->flags));
	given_path_free(&second);
}

void writes_call(const struct observer *observer, const struct call *call,
		 const struct given_path *given)
{
	const enum operation operation = call->operation;
	const uint64_t flags =
		operation == OP_SET_XATTR ? 0 : stop_argument(observer->stop, call->flags);
	bool follow = operation == OP_LINK ? flags & AT_SYMLINK_FOLLOW
					   : !call->no_follow && !(flags & AT_SYMLINK_NOFOLLOW);

	if (operation == OP_MAKE || operation == OP_MKDIR) {
		writes_make(observer, given, operation == OP_MKDIR);
		return;
	}

	struct destination destination =
		locate(observer, given, follow, operation == OP_LINK ? INTENT_READ : INTENT_WRITE);
	struct node *node = destination.blocker ? NULL : destination.node;

	if (destination.blocker && destination.node)
		reads_note(observer, destination.node, NEED_TYPE);
	if (operation == OP_LINK || operation == OP_RENAME)
		on_two_paths(observer, call, node);
	else if (node && operation == OP_REMOVE)
		on_remove(observer, node);
	else if (node && operation == OP_SET_XATTR)
		on_xattr(observer, call, node);
	else if (node)
		on_modify(observer, node);
	if (node && operation == OP_SET_TIMES)
		node->time_set = observer->model->demands.sets_times = true;
	observer->model->demands.sets_owners |=
		operation == OP_CHOWN && observer->program->behaviour.kind != KIND_COMPILER;
}
