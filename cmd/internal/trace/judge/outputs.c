/* The outputs of a settled model: whether an entry can give each back, and with what time. */
#include "trace/judge/model.h"

#include "base/atomic_file.h"
#include "base/path.h"

#include <string.h>
#include <unistd.h>

/* The nodes by something that they had before or have after, which the caller compares. */
struct lookups {
	struct index old_inodes, new_inodes, old_seconds;
};

static uint32_t spread(uint64_t value)
{
	return (uint32_t)(value * 0x9e3779b97f4a7c15ULL >> 32);
}

static bool same_inode(const struct file *a, const struct file *b)
{
	return a->stamp.inode == b->stamp.inode && a->stamp.device == b->stamp.device;
}

static bool is_output(const struct node *node)
{
	return node->notes->changed && node->written && !node->notes->ignored;
}

static bool has_other_names(const struct model *model, const struct lookups *lookups,
			    const struct file *file)
{
	struct index_probe probe = index_probe(&lookups->new_inodes, spread(file->stamp.inode));
	uint32_t names = 0;

	while (index_next(&probe))
		names += same_inode(&model->tree.nodes.items[probe.position]->notes->after, file);
	return names != file->links;
}

/* The nearest directory above that was there before decides the group of a new file. */
static const struct file *old_parent(const struct node *node)
{
	while (node->parent && node->parent->before.type != FILE_DIRECTORY)
		node = node->parent;
	return node->parent ? &node->parent->before : &node->before;
}

/* A restored file keeps the list of the one that it replaces, and can be given no other. */
static bool has_own_access_list(const struct node *node)
{
	const struct dep_state now = dep_look(DEP_XATTRS, &node->notes->after, NULL);
	struct xxh old = { .bytes = { 0 } };
	struct buf above = { 0 };

	for (size_t i = 0; i < node->notes->answers.len; i++)
		if (node->notes->answers.items[i].kind == DEP_XATTRS)
			old = node->notes->answers.items[i].state->digest;
	access_read_attributes(old_parent(node)->path, &above);

	bool has = !xxh_equal(now.digest, old) ||
		   (node->before.type == FILE_MISSING &&
		    memmem(buf_string(&above), above.len, "posix_acl_default", 17));

	buf_free(&above);
	return has;
}

/* What about an output an entry could not give back; or NULL. */
static const char *obstacle(const struct model *model, const struct lookups *lookups,
			    const struct node *node)
{
	const struct file *before = &node->before, *after = &node->notes->after,
			  *parent = old_parent(node);
	bool is_directory = after->type == FILE_DIRECTORY, inherits = parent->mode & S_ISGID;

	if (after->type == FILE_MISSING)
		return NULL;
	if (after->type == FILE_REGULAR && after->linked && has_other_names(model, lookups, after))
		return "has a hard link that is no output";
	if (after->mode & (S_ISUID | S_ISGID) && !(is_directory && inherits))
		return "is setuid or setgid";
	if (before->type == FILE_DIRECTORY && !is_directory)
		return "is a file where there was a directory";
	if (after->owner != geteuid() || after->group != (inherits ? parent->group : getegid()) ||
	    (before->type == after->type && after->type != FILE_REGULAR &&
	     (before->owner != after->owner || before->group != after->group)))
		return "is another user's or group's, or was";
	if (model->findings.sets_access_lists && has_own_access_list(node))
		return "was given an access list";
	if (node->notes->appended && node->parent->before.type == FILE_DIRECTORY)
		return "was appended to, as other jobs may do";
	return NULL;
}

/*
 * The node whose file this was before a rename, a link or a chmod, if its time is still the same.
 */
static const struct node *time_source(const struct model *model, const struct lookups *lookups,
				      const struct node *node)
{
	struct index_probe probe =
		index_probe(&lookups->old_inodes, spread(node->notes->after.stamp.inode));

	while (!node->notes->time_set && index_next(&probe)) {
		const struct node *old = model->tree.nodes.items[probe.position];

		if (same_inode(&old->before, &node->notes->after) &&
		    old->before.stamp.modified == node->notes->after.stamp.modified)
			return old;
	}
	return NULL;
}

/* Judged by the file's own ctime, so that a server's clock makes no difference. */
static bool is_stamped_by_run(const struct model *model, const struct file *file)
{
	const nanos age = file->stamp.changed - file->stamp.modified;

	if (age < 0)
		return false;
	if (file->served)
		return age <= clock_now() - model->started;
	return age == 0 || file->stamp.modified > model->started;
}

static void rest_on_copied_time(struct model *model, const struct lookups *lookups,
				const struct file *output)
{
	const nanos time = output->stamp.modified;
	struct index_probe probe =
		index_probe(&lookups->old_seconds, spread((uint64_t)(time / SECOND)));

	while (index_next(&probe)) {
		struct node *node = model->tree.nodes.items[probe.position];

		if (node->before.stamp.modified / SECOND == time / SECOND &&
		    (node->before.type != FILE_DIRECTORY || output->type == FILE_DIRECTORY) &&
		    (node->notes->needs | node->notes->excusable) & ~(unsigned)NEED_TYPE)
			node->notes->needs |= NEED_TIMES;
	}
}

static void add_output(struct model *model, const struct lookups *lookups, const struct node *node)
{
	const char *problem = obstacle(model, lookups, node);
	const struct node *source =
		node->notes->after.type == FILE_MISSING ? NULL : time_source(model, lookups, node);
	struct report_output *output = report_add_output(&model->report, node->before.path,
							 source ? source->before.path : "");

	output->last_call = node->notes->last_call;
	output->is_unfit = problem != NULL;
	if (problem)
		model_incomplete(model, "%s: an output that %s", node->before.path, problem);
	/* The directory's default access list, if it has one, decides the mode of what is made in
	 * it. */
	if (node->notes->after.type != FILE_MISSING && node->parent &&
	    node->parent->before.type == FILE_DIRECTORY)
		node_answer(node->parent, DEP_XATTRS);
	output->consulted = node->notes->consulted && node->notes->after.type == FILE_REGULAR &&
			    node->notes->change.kind != DEP_EDIT;
	if (source)
		output->time_kind = TIME_KEPT;
	else if (node->notes->after.type != FILE_MISSING && model->findings.sets_times &&
		 !is_stamped_by_run(model, &node->notes->after))
		output->time_kind = TIME_FIXED;
	else
		output->time_kind = TIME_FRESH;
	if (output->time_kind == TIME_FIXED)
		rest_on_copied_time(model, lookups, &node->notes->after);
}

/*
 * Whether the run moved the time of an old directory, by making it anew or by changing the names in
 * it. make goes by that time where the directory is a target, so a hit must move it too.
 */
static bool is_touched_directory(const struct model *model, const struct node *node)
{
	const struct file *before = &node->before, *after = &node->notes->after;

	if (!model->for_cache || before->type != FILE_DIRECTORY)
		return false;
	if (node->notes->changed || node->notes->ignored || node->notes->in_tool_cache)
		return false;
	if (after->owner != geteuid() || before->stamp.modified == after->stamp.modified)
		return false;
	if (!model_in_project(model, before->path))
		return false;
	if (path_within(before->path, model->workspace.cwd))
		return false;
	for (const struct node *child = node->first_child; child; child = child->next_sibling)
		if (child->written && !child->notes->ignored)
			return true;
	return node->written;
}

static void add_touched_directory(struct model *model, struct node *node)
{
	report_add_output(&model->report, node->before.path, "")->time_kind = TIME_FRESH;
	node->notes->needs |= NEED_MODE; /* a hit would set it */
}

void outputs_report(struct model *model)
{
	struct lookups lookups = { 0 };

	for (size_t i = 0; i < model->tree.nodes.len; i++) {
		const struct node *node = model->tree.nodes.items[i];

		if (node->written && node->before.type != FILE_MISSING)
			index_add(&lookups.old_inodes, spread(node->before.stamp.inode), i);
		if (node->notes->after.type == FILE_REGULAR && node->notes->after.linked &&
		    node->written)
			index_add(&lookups.new_inodes, spread(node->notes->after.stamp.inode), i);
		if (model->findings.sets_times && node->before.type != FILE_MISSING)
			index_add(&lookups.old_seconds,
				  spread((uint64_t)(node->before.stamp.modified / SECOND)), i);
	}
	for (size_t i = 0; i < model->tree.nodes.len; i++)
		if (is_output(model->tree.nodes.items[i]))
			add_output(model, &lookups, model->tree.nodes.items[i]);
		else if (is_touched_directory(model, model->tree.nodes.items[i]))
			add_touched_directory(model, model->tree.nodes.items[i]);
	index_free(&lookups.old_inodes);
	index_free(&lookups.new_inodes);
	index_free(&lookups.old_seconds);
}
