#include "conclude.h"

#include "base/path.h"
#include "base/walk.h"
#include "resolve.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool is_reachable_directory(const struct node *node)
{
	return !node || node->after == FILE_DIRECTORY;
}

/* Give nodes to all that a renamed directory brought along. */
static void add_moved_contents(struct model *model, const struct node *note_moved_directory)
{
	struct walk walk = { 0 };
	struct buf why = { 0 };

	if (!walk_tree(&walk, note_moved_directory->before.path, &why))
		model_incomplete(model, "%s", why.data);
	for (size_t i = 0; i < walk.len; i++) {
		struct node *node = resolve(model, &(struct route){ .path = walk.items[i].path });

		if (node)
			model_write(model, node, ASPECT_PATH);
	}
	walk_free(&walk);
	buf_free(&why);
}

/* The times of a directory move with every temporary, and mean nothing here. */
static bool differs(const struct node *node, const struct file *now)
{
	if (now->type != node->before.type)
		return true;
	if (now->type == FILE_DIRECTORY)
		return now->mode != node->before.mode;
	if (now->type == FILE_LINK)
		return !node->target || !dir_link_is(now->path, node->target);
	return now->type == FILE_REGULAR && !stamp_equal(&now->stamp, &node->before.stamp);
}

static bool inherits_group(const struct node *node)
{
	while (node->parent && node->parent->before.type != FILE_DIRECTORY)
		node = node->parent;
	return node->parent && node->parent->before.mode & S_ISGID;
}

/* An entry keeps content, modes and links. It cannot give back more. */
static void check_output(struct model *model, const struct node *node, const struct file *now)
{
	const char *path = now->path, *problem = NULL;
	struct stat st;

	if (now->type == FILE_REGULAR && now->linked)
		problem = "a hard link";
	else if (now->mode & (S_ISUID | S_ISGID) &&
		 !(now->type == FILE_DIRECTORY && inherits_group(node)))
		problem = "setuid or setgid";
	else if (node->before.type == FILE_DIRECTORY && now->type != FILE_DIRECTORY &&
		 now->type != FILE_MISSING)
		problem = "a file where there was a directory";
	else if (now->type != FILE_MISSING && lstat(path, &st) == 0 && st.st_uid != geteuid())
		problem = "another user's";
	if (problem)
		model_incomplete(model, "%s: an output that is %s", path, problem);
}

/* A server's clock cannot tell run-cached whether a file changed after our last look. */
static void describe_served(struct model *model, const struct node *node, struct buf *state)
{
	struct file now = { .path = node->before.path, .no_follow = true };

	file_examine(&now, true);
	if (!now.hashed || !stamp_equal(&now.stamp, &node->before.stamp))
		model_incomplete(model, "%s: changed during the run, or cannot be read", now.path);
	manifest_describe(state, ASPECT_PATH, &now);
}

static void add_unwritten(struct model *model, const struct node *node)
{
	struct buf state = { 0 };

	if (node->before.type != FILE_REGULAR)
		manifest_describe(&state, ASPECT_PATH, &node->before);
	else if (node->before.served)
		describe_served(model, node, &state);
	manifest_add(&model->report.inputs, ASPECT_PATH, node->before.path, state.data);
	buf_free(&state);
}

static void add_input(struct model *model, const struct node *node)
{
	bool temporary = node->written && node->before.type == FILE_MISSING && !node->changed;

	/* Here a file of that name would have been lost. Elsewhere such names are free. */
	if (temporary && !node->asked && !path_within(model->place.cwd, node->before.path))
		return;
	if (node->written && node->changed)
		manifest_add(&model->report.inputs,
			     node->read && node->before.type == FILE_REGULAR ? ASPECT_EDIT
									     : node->kind,
			     node->before.path, node->state);
	else if (node->written || node->input || node->probed)
		add_unwritten(model, node);
}

static void check_listing(struct model *model, const struct node *node)
{
	char *now = node->written ? NULL : model_listing(model, node);

	if (now && strcmp(now, node->listing) != 0)
		model_incomplete(model, "%s: changed during the run", node->before.path);
	manifest_add(&model->report.inputs, ASPECT_LIST, node->before.path, node->listing);
	free(now);
}

static void conclude_node(struct model *model, struct node *node)
{
	struct file now = { .path = node->before.path, .no_follow = true };

	if (is_reachable_directory(node->parent))
		file_examine(&now, false);
	node->after = now.type;
	if (model_excludes(model, node))
		return;
	node->changed = differs(node, &now);
	if (node->changed && !node->written)
		model_incomplete(model, "%s: changed during the run", now.path);
	if (node->changed) {
		check_output(model, node, &now);
		strvec_add(&model->report.changed, now.path);
	}
	if (!node->fresh)
		add_input(model, node);
	if (node->listing)
		check_listing(model, node);
}

void conclude(struct model *model)
{
	for (size_t i = 0; i < model->nodes.len; i++)
		if (model->nodes.items[i]->moved_here &&
		    node_type_now(model->nodes.items[i]) == FILE_DIRECTORY)
			add_moved_contents(model, model->nodes.items[i]);
	for (size_t i = 0; i < model->nodes.len; i++)
		conclude_node(model, model->nodes.items[i]);
}
