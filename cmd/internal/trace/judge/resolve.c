#include "trace/judge/resolve.h"

#include "base/path.h"
#include "base/strvec.h"
#include "trace/watch/tracee.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_LINKS = 40 };

struct walker {
	struct model *model;
	const struct route *route;
	struct buf text; /* what is left of the path starts at `at` */
	size_t at;
	int links;
	struct node *node, *blocker;
	int descriptor; /* or -1 */
};

/* Go on from a link's target, with the rest of the path after it. */
static bool take_detour(struct walker *walker, const struct buf *target, const char *rest)
{
	struct buf text = { 0 };

	buf_format(&text, "%s%s", buf_string(target), rest);
	buf_free(&walker->text);
	walker->text = text;
	walker->at = 0;
	if (text.data[0] == '/')
		walker->node = walker->model->root;
	return ++walker->links <= MOST_LINKS;
}

/* Such programs as cat and the shell read only what they are told to, in order to show it. */
static bool shows_what_it_reads(const struct route *route)
{
	return (route->by == KIND_UTILITY || route->by == KIND_SHELL) && !route->sizes_itself;
}

/* What libraries read to size themselves up. */
static bool is_machine_fact(const char *path, const struct route *route)
{
	return words_match("/proc/filesystems /proc/mounts /sys/fs/selinux* "
			   "/proc/sys/kernel/ngroups_max /proc/sys/crypto/* "
			   "/sys/devices/system/cpu/online /sys/devices/system/cpu/possible",
			   path) ||
	       (!shows_what_it_reads(route) &&
		words_match(
			"/proc/cpuinfo /proc/meminfo /proc/stat /proc/cgroups /proc/net/if_inet6 "
			"/proc/version* /proc/sys/vm/* /proc/sys/net/core/somaxconn "
			"/proc/sys/kernel/osrelease /proc/sys/kernel/cap_last_cap "
			"/proc/sys/kernel/pid_max /sys/devices/system/cpu* "
			"/sys/devices/system/node* /sys/fs/cgroup* /sys/kernel/mm/*",
			path));
}

/* The traced process that a name in /proc stands for, or 0. */
static pid_t own_process(const struct walker *walker, struct span name)
{
	if (span_equal(name, span_of("self")) || span_equal(name, span_of("thread-self")))
		return walker->route->thread ? walker->route->thread : getpid();
	pid_t pid = strspn(name.data, "0123456789") == name.len ? (pid_t)strtol(name.data, NULL, 10)
								: 0;

	return pid == getpid() || model_owns_process(walker->model, pid) ? pid : 0;
}

/* A process's own links lead back to the disk. rest is what follows /proc/PID. */
static bool leave_proc(struct walker *walker, pid_t pid, const char *rest)
{
	struct buf name = { 0 }, target = { 0 };

	rest += strspn(rest, "/");
	size_t len = span_starts(span_of(rest), "fd/") ? 3 : 0;

	len += strcspn(rest + len, "/");
	buf_add(&name, rest, len);
	bool is_link = words_match("cwd root exe fd/?*", name.data) &&
		       (rest[len] || walker->route->follow);

	if (is_link && !walker->route->thread)
		model_incomplete(walker->model,
				 "a link leads to /proc/self/%s, which was followed too late",
				 name.data);
	if (!is_link && walker->route->intent == INTENT_READ &&
	    shows_what_it_reads(walker->route) &&
	    !words_match("maps mounts mountinfo fd attr", name.data))
		model_volatile(walker->model, "reads", "the state of its process in /proc");

	bool goes_on = is_link && walker->route->thread && tracee_link(pid, name.data, &target) &&
		       tracee_link_is_path(&target) && take_detour(walker, &target, rest + len);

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

	if (walker->route->intent == INTENT_WRITE)
		model_incomplete(walker->model, "%s: written", full);
	else if (!is_machine_fact(full, walker->route) &&
		 (walker->route->intent == INTENT_READ ||
		  (*path == 'p' && *name >= '0' && *name <= '9')))
		model_volatile(walker->model, "reads", full);
	free(full);
	return false;
}

static void climb(struct walker *walker)
{
	struct model *model = walker->model;
	struct buf *highest = &model->report.climbed;
	bool from_here = path_within(walker->node->before.path, model->workspace.cwd) != NULL;

	node_need(walker->node, NEED_TYPE);
	if (walker->node->parent)
		walker->node = walker->node->parent;
	if (from_here && walker->node->before.path[1] &&
	    (!highest->len || strlen(walker->node->before.path) < highest->len))
		buf_set(highest, "%s", walker->node->before.path);
}

static bool follow_link(struct walker *walker, struct node *link, const char *rest)
{
	struct buf target = { 0 };

	node_need(link, NEED_TYPE);
	link->entered = true;
	if (node_may_have_changed(link))
		dir_read_link(AT_FDCWD, link->before.path, &target);
	else if (link->target)
		buf_add_string(&target, link->target);
	bool ok = target.len && take_detour(walker, &target, rest);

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
		node_need(walker->blocker, NEED_TYPE);
		return false;
	}
	if (span_equal(name, span_of(".."))) {
		climb(walker);
		return true;
	}
	if (!walker->node->parent &&
	    (span_equal(name, span_of("proc")) || span_equal(name, span_of("sys"))))
		return cross_kernel(walker, here);
	struct node *node = model_child(walker->model, walker->node, name);
	enum file_type type = walker->blocker ? FILE_MISSING : node_type_now(node);

	if (type == FILE_LINK && (*rest || walker->route->follow))
		return follow_link(walker, node, rest);
	walker->node = node;
	if (type == FILE_DIRECTORY || !rest[strspn(rest, "/")])
		return true;
	/* The rest still gets its nodes, in case the run goes on to make this directory. */
	if (type == FILE_MISSING && !node->before.error) {
		walker->blocker = walker->blocker ? walker->blocker : node;
		node->blocked |= !node->written;
		return true;
	}
	node_need(node, NEED_TYPE);
	return false;
}

struct destination resolve(struct model *model, const struct route *route)
{
	struct walker walker = {
		.descriptor = -1, .model = model, .route = route, .node = model->root
	};
	bool ok = true;

	if (*route->path != '/')
		buf_format(&walker.text, "%s/", route->start);
	buf_add_string(&walker.text, route->path);
	while (ok && walker.at < walker.text.len)
		ok = step(&walker);
	buf_free(&walker.text);
	return (struct destination){ .node = ok ? walker.node : NULL,
				     .blocker = walker.blocker,
				     .through_descriptor = walker.descriptor >= 0,
				     .descriptor = walker.descriptor };
}
