/* The tree of nodes, which grows as we follow each path the way that the kernel will. */
#include "trace/watch/parts.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/strvec.h"

#include <ctype.h>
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

static struct node *add_node(struct node_tree *tree, struct node *dir, char *path)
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
		node->next_sibling = dir->first_child;
		dir->first_child = node;
		index_add(&tree->index, child_hash(dir, span_of(path_base(path))), tree->nodes.len);
	}
	*VEC_ADD(&tree->nodes) = node;
	tree->met(tree->model, node);
	return node;
}

struct node *node_tree_find_child(const struct node_tree *tree, const struct node *dir,
				  struct span name)
{
	struct index_probe probe = index_probe(&tree->index, child_hash(dir, name));

	while (index_next(&probe)) {
		struct node *node = tree->nodes.items[probe.position];

		if (node->parent == dir && span_equal(span_of(path_base(node->before.path)), name))
			return node;
	}
	return NULL;
}

static struct node *node_tree_child(struct node_tree *tree, struct node *dir, struct span name)
{
	struct node *node = node_tree_find_child(tree, dir, name);
	struct buf path = { 0 };

	if (node)
		return node;
	buf_add_string(&path, dir->parent ? dir->before.path : "");
	buf_add_char(&path, '/');
	buf_add_span(&path, name);
	return add_node(tree, dir, buf_take(&path));
}

enum file_type node_type_now(const struct node *node)
{
	struct file now = { .path = node->before.path, .no_follow = true };

	if (!node_may_have_changed(node))
		return node->before.type;
	file_examine(&now, false);
	return now.type;
}

void node_tree_plant(struct node_tree *tree)
{
	tree->root = add_node(tree, NULL, mem_string("/"));
}

void node_tree_free(struct node_tree *tree)
{
	for (size_t i = 0; i < tree->nodes.len; i++) {
		free(tree->nodes.items[i]->before.path);
		free(tree->nodes.items[i]->target);
		free(tree->nodes.items[i]);
	}
	free(tree->nodes.items);
	index_free(&tree->index);
}

enum { MOST_LINKS = 40 };

/* A path that is being followed. */
struct walker {
	const struct actor *actor;
	bool follow; /* a link in the last component */
	enum intent intent;
	struct buf text; /* what is left of the path starts at `at` */
	size_t at;
	int links;
	struct node *node, *blocker;
	int descriptor; /* or -1 */
};

static void pass(const struct walker *walker, struct node *node, enum passage passage)
{
	walker->actor->watch->events->passed(walker->actor, node, passage);
}

/* Go on from a link's target, with the rest of the path after it. */
static bool jump_to(struct walker *walker, const struct buf *target, const char *rest)
{
	struct buf text = { 0 };

	buf_format(&text, "%s%s", buf_string(target), rest);
	buf_free(&walker->text);
	walker->text = text;
	walker->at = 0;
	if (text.data[0] == '/')
		walker->node = walker->actor->watch->tree->root;
	return ++walker->links <= MOST_LINKS;
}

/* The traced process that a name in /proc stands for, or 0. */
static pid_t own_process(const struct walker *walker, struct span name)
{
	if (span_equal(name, span_of("self")) || span_equal(name, span_of("thread-self")))
		return walker->actor->thread ? walker->actor->thread : getpid();
	pid_t pid = strspn(name.data, "0123456789") == name.len ? (pid_t)strtol(name.data, NULL, 10)
								: 0;

	return pid == getpid() || processes_owns(walker->actor->watch, pid) ? pid : 0;
}

/* A process's own links lead back to the disk. rest is what follows /proc/PID. */
static bool leave_proc(struct walker *walker, pid_t pid, const char *rest)
{
	struct buf name = { 0 }, target = { 0 };

	rest += strspn(rest, "/");
	size_t len = words_match("fd/?*", rest) ? strlen("fd/") : 0;

	len += strcspn(rest + len, "/");
	buf_add(&name, rest, len);
	bool is_link =
		words_match("cwd root exe fd/?*", name.data) && (rest[len] || walker->follow);

	if (is_link && !walker->actor->thread)
		watch_lose_track(walker->actor->watch,
				 "a link leads to /proc/self/%s, which was followed too late",
				 name.data);
	if (!is_link && walker->intent == INTENT_READ)
		walker->actor->watch->events->read_own_state(walker->actor, name.data);

	bool goes_on = is_link && walker->actor->thread && tracee_link(pid, name.data, &target) &&
		       tracee_link_is_path(&target) && jump_to(walker, &target, rest + len);

	if (span_starts(buf_span(&name), "fd/") && is_link)
		walker->descriptor = (int)strtol(name.data + strlen("fd/"), NULL, 10);

	buf_free(&name);
	buf_free(&target);
	return goes_on;
}

/* Files in /proc and /sys are the kernel's state. Returns whether the path leads out again. */
static bool cross_kernel(struct walker *walker, const char *path)
{
	const char *name = path + strcspn(path, "/");

	name += strspn(name, "/");
	size_t len = strcspn(name, "/");
	pid_t pid = *path == 'p' && len ? own_process(walker, span_from(name, len)) : 0;

	/* The preloaded library and its log are reached through our own descriptors. */
	if (pid == getpid() && *name != 's' && *name != 't')
		return false;
	if (pid)
		return leave_proc(walker, pid, name + len);

	char *full = path_absolute("/", path);
	enum intent intent = walker->intent;

	/* To look at another process's directory is to read whether that process exists. */
	if (intent == INTENT_LOOK && *path == 'p' && isdigit((uint8_t)*name))
		intent = INTENT_READ;
	walker->actor->watch->events->met_kernel_file(walker->actor, full, intent);
	free(full);
	return false;
}

static bool follow_link(struct walker *walker, struct node *link, const char *rest)
{
	struct buf target = { 0 };

	pass(walker, link, PASSAGE_LINK);
	if (node_may_have_changed(link))
		dir_read_link(AT_FDCWD, link->before.path, &target);
	else if (link->target)
		buf_add_string(&target, link->target);
	bool ok = target.len && jump_to(walker, &target, rest);

	buf_free(&target);
	return ok;
}

/* Take one component. False if the walk is over and has no node. */
static bool step(struct walker *walker)
{
	const char *here = walker->text.data + walker->at;
	struct span name = { .data = here, .len = strcspn(here, "/") };
	const char *rest = here + name.len;

	walker->at += name.len ? name.len : 1;
	if (!name.len || span_equal(name, span_of(".")))
		return true;
	if (span_equal(name, span_of("..")) && walker->blocker) {
		pass(walker, walker->blocker, PASSAGE_DEAD_END);
		return false;
	}
	if (span_equal(name, span_of(".."))) {
		pass(walker, walker->node, PASSAGE_UP);
		if (walker->node->parent)
			walker->node = walker->node->parent;
		return true;
	}
	if (!walker->node->parent &&
	    (span_equal(name, span_of("proc")) || span_equal(name, span_of("sys"))))
		return cross_kernel(walker, here);
	struct node *node = node_tree_child(walker->actor->watch->tree, walker->node, name);
	enum file_type type = walker->blocker ? FILE_MISSING : node_type_now(node);

	if (type == FILE_LINK && (*rest || walker->follow))
		return follow_link(walker, node, rest);
	walker->node = node;
	if (type == FILE_DIRECTORY || !rest[strspn(rest, "/")])
		return true;
	/* The rest still gets its nodes, in case the run goes on to make this directory. */
	if (type == FILE_MISSING && !node->before.error) {
		if (!walker->blocker)
			walker->blocker = node;
		pass(walker, node, PASSAGE_MISSING);
		return true;
	}
	pass(walker, node, PASSAGE_DEAD_END);
	return false;
}

/* Follow a path from the root, or from start if it is relative. */
static struct destination follow_path(struct walker *walker, const char *start, const char *path)
{
	bool has_node = true;

	walker->descriptor = -1;
	walker->node = walker->actor->watch->tree->root;
	if (*path != '/')
		buf_format(&walker->text, "%s/", start);
	buf_add_string(&walker->text, path);
	while (has_node && walker->at < walker->text.len)
		has_node = step(walker);
	buf_free(&walker->text);
	return (struct destination){ .node = has_node ? walker->node : NULL,
				     .blocker = walker->blocker };
}

struct destination watch_locate(const struct actor *actor, const struct given_path *given,
				bool follow, enum intent intent)
{
	struct walker walker = { .actor = actor,
				 .follow = follow && given->path.len,
				 .intent = intent };
	struct destination destination =
		follow_path(&walker, buf_string(&given->start), buf_string(&given->path));

	if (walker.descriptor >= 0 && actor->thread && intent != INTENT_LOOK)
		actor->watch->events->used_descriptor(actor, walker.descriptor, DESCRIPTOR_DATA);
	return destination;
}

struct node *watch_find(struct watch *watch, const char *path)
{
	const struct actor nobody = { .watch = watch, .model = watch->model };

	return follow_path(&(struct walker){ .actor = &nobody }, "", path).node;
}
