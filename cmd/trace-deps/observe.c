#include "observe.h"

#include "interpreter.h"
#include "outside.h"
#include "resolve.h"
#include "tracee.h"

#include <fcntl.h>
#include <linux/openat2.h>
#include <stdio.h>
#include <string.h>

/* How many interpreters the kernel will go through. */
enum { MOST_INTERPRETERS = 6 };

static bool by_toolchain(struct observer *observer)
{
	if (observer->known_thread != observer->stop->thread)
		observer->toolchain = tracee_is_toolchain(observer->stop->thread);
	observer->known_thread = observer->stop->thread;
	return observer->toolchain;
}

static bool is_plain(enum file_type type)
{
	return type == FILE_REGULAR || type == FILE_MISSING;
}

static void look(struct observer *observer, struct node *node)
{
	if (node->input || node->written)
		return;
	if (is_plain(node->before.type) && by_toolchain(observer))
		node->probed = true;
	else
		node->input = node->asked = true;
}

static void open_special(struct model *model, const struct node *node)
{
	static const char *const harmless[] = { "/dev/null",   "/dev/zero",    "/dev/full",
						"/dev/random", "/dev/urandom", "/dev/tty",
						"/dev/ptmx" };
	const char *path = node->before.path;

	for (size_t i = 0; i < COUNT(harmless); i++)
		if (strcmp(path, harmless[i]) == 0)
			return;
	if (!node_is_volatile(node) && !span_starts(span_of(path), "/dev/pts/") &&
	    !model_excludes(model, node))
		model_incomplete(model, "%s: a device or FIFO was opened", path);
}

static void on_open(struct observer *observer, struct path_args args, uint64_t flags)
{
	bool path_only = flags & O_PATH || (flags & O_TMPFILE) == O_TMPFILE;
	bool writes = !path_only && ((flags & O_ACCMODE) != O_RDONLY || flags & O_TRUNC);
	bool creates = !path_only && flags & O_CREAT, exclusive = creates && flags & O_EXCL;
	enum intent intent = writes ? INTENT_WRITE : INTENT_READ;
	struct node *node = locate(observer, args, !(flags & O_NOFOLLOW) && !exclusive,
				   path_only ? INTENT_LOOK : intent);
	enum file_type type = node ? node_type_now(node) : FILE_MISSING;

	if (!node)
		return;
	if (type == FILE_SPECIAL && !path_only) {
		open_special(observer->model, node);
	} else if (creates && flags & O_TRUNC && !exclusive && is_plain(type)) {
		model_write(observer->model, node, ASPECT_OVERWRITE);
	} else {
		node->read |= !path_only && !node->written && (flags & O_ACCMODE) != O_WRONLY;
		model_look(node);
		if (type == FILE_MISSING ? creates : type == FILE_REGULAR && writes && !exclusive)
			model_write(observer->model, node, ASPECT_PATH);
	}
}

static void on_open_how(struct observer *observer, const struct call *call)
{
	struct open_how how;

	if (!could_see(observer,
		       tracee_read(observer->stop->thread,
				   stop_argument(observer->stop, call->flags), &how, sizeof how)))
		return;
	if (how.resolve & RESOLVE_IN_ROOT)
		model_incomplete(observer->model, "it opens files under another root");
	on_open(observer, call->first, how.flags);
}

static void on_exec(struct observer *observer, struct node *node)
{
	observer->known_thread = 0;
	for (int depth = 0; node && depth < MOST_INTERPRETERS; depth++) {
		struct buf next = { 0 };

		model_look(node);
		node->executed = true;
		if (node->before.mode & (S_ISUID | S_ISGID) && node->before.type == FILE_REGULAR)
			model_incomplete(observer->model, "%s: a setuid or setgid program",
					 node->before.path);
		if (node_type_now(node) == FILE_REGULAR && interpreter_of(node->before.path, &next))
			node = locate_path(observer, AT_FDCWD, next.data, true, INTENT_READ);
		else
			node = NULL;
		buf_free(&next);
	}
}

static void on_remove(struct observer *observer, struct node *node)
{
	enum file_type type = node_type_now(node);

	/* Whether a directory can go depends on what is in it. */
	if (type == FILE_DIRECTORY)
		model_list(observer->model, node);
	look(observer, node);
	if (type != FILE_MISSING)
		model_write(observer->model, node, ASPECT_REPLACE);
}

static void on_modify(struct model *model, struct node *node)
{
	model_look(node);
	if (node_type_now(node) != FILE_MISSING)
		model_write(model, node, ASPECT_PATH);
}

/* Tools that copy a mode often do it by way of an access list. Other attributes are not stored. */
static void on_xattr(struct observer *observer, const struct call *call, struct node *node)
{
	struct buf name = { 0 };

	could_see(observer, tracee_path(observer->stop->thread,
					stop_argument(observer->stop, call->flags), &name));
	if (!span_starts(buf_span(&name), "system.posix_acl_") &&
	    !model_excludes(observer->model, node))
		model_incomplete(observer->model, "%s: an extended attribute was changed",
				 node->before.path);
	on_modify(observer->model, node);
	buf_free(&name);
}

/* What has been seen below a directory no longer holds once another is renamed onto it. */
static void note_moved_directory(struct model *model, struct node *to)
{
	model_list(model, to);
	for (size_t i = 0; to->first_child && i < model->nodes.len; i++)
		for (const struct node *above = model->nodes.items[i]->parent; above;
		     above = above->parent)
			if (above == to)
				model_write(model, model->nodes.items[i], ASPECT_PATH);
	to->moved_here = true;
}

static void on_rename(struct observer *observer, const struct call *call, struct node *from)
{
	struct model *model = observer->model;
	struct node *to = locate(observer, call->second, false, INTENT_WRITE);
	uint64_t flags = stop_argument(observer->stop, call->flags);
	enum file_type type = node_type_now(from);

	model_look(from);
	if (!to || type == FILE_MISSING)
		return;
	if (flags & ~(uint64_t)RENAME_NOREPLACE ||
	    (type == FILE_DIRECTORY && from->before.type == FILE_DIRECTORY))
		model_incomplete(model, "%s: a directory was renamed, or two files were swapped",
				 from->before.path);
	if (flags || type == FILE_DIRECTORY)
		model_look(to);
	if (flags && node_type_now(to) != FILE_MISSING)
		return;
	model_write(model, from, ASPECT_PATH);
	model_write(model, to, ASPECT_REPLACE);
	from->renamed_to = to;
	if (type == FILE_DIRECTORY)
		note_moved_directory(model, to);
}

/* The source gets a new ctime, so it counts as modified. */
static void on_link(struct observer *observer, const struct call *call)
{
	struct node *from =
		locate(observer, call->first,
		       stop_argument(observer->stop, call->flags) & AT_SYMLINK_FOLLOW, INTENT_READ);
	struct node *to = locate(observer, call->second, false, INTENT_WRITE);

	if (from)
		on_modify(observer->model, from);
	if (to)
		model_make(observer->model, to);
}

static enum intent intent_of(enum operation operation)
{
	if (operation == OP_LOOK)
		return INTENT_LOOK;
	return operation == OP_EXEC || operation == OP_LIST ? INTENT_READ : INTENT_WRITE;
}

static void on_path(struct observer *observer, const struct call *call)
{
	enum operation operation = call->operation;
	bool has_at_flags = operation == OP_LOOK || operation == OP_EXEC || operation == OP_MODIFY;
	bool follow =
		!call->no_follow &&
		!(has_at_flags && stop_argument(observer->stop, call->flags) & AT_SYMLINK_NOFOLLOW);
	struct node *node = locate(observer, call->first, follow, intent_of(operation));

	if (!node)
		return;
	if (operation == OP_LOOK)
		look(observer, node);
	else if (operation == OP_EXEC)
		on_exec(observer, node);
	else if (operation == OP_LIST)
		model_list(observer->model, node);
	else if (operation == OP_MAKE)
		model_make(observer->model, node);
	else if (operation == OP_REMOVE)
		on_remove(observer, node);
	else if (operation == OP_MODIFY)
		on_modify(observer->model, node);
	else if (operation == OP_XATTR)
		on_xattr(observer, call, node);
	else
		on_rename(observer, call, node);
}

void observe(struct observer *observer, const struct stop *stop)
{
	const struct call *call = stop->native ? call_find(stop->number) : NULL;

	observer->stop = stop;
	if (!call || call->operation >= OP_CONNECT) {
		observe_outside(observer, call);
		return;
	}
	switch (call->operation) {
	case OP_OPEN:
		on_open(observer, call->first,
			(uint32_t)stop_argument(observer->stop, call->flags));
		break;
	case OP_CREAT:
		on_open(observer, call->first, O_WRONLY | O_CREAT | O_TRUNC);
		break;
	case OP_OPEN_HOW:
		on_open_how(observer, call);
		break;
	case OP_LINK:
		on_link(observer, call);
		break;
	default:
		on_path(observer, call);
	}
}
