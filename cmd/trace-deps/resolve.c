#include "resolve.h"

#include "base/path.h"
#include "base/process.h"
#include "tracee.h"

#include <fcntl.h>
#include <fnmatch.h>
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
	struct node *node;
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

/* What libraries read to size themselves up, with no bearing on a result. */
static bool is_machine_fact(const char *path)
{
	static const char *const facts[] = {
		"/proc/cpuinfo",
		"/proc/meminfo",
		"/proc/stat",
		"/proc/filesystems",
		"/proc/mounts",
		"/proc/cgroups",
		"/proc/net/if_inet6",
		"/proc/version*",
		"/proc/sys/vm/*",
		"/proc/sys/crypto/*",
		"/proc/sys/kernel/osrelease",
		"/proc/sys/kernel/ngroups_max",
		"/proc/sys/kernel/cap_last_cap",
		"/proc/sys/kernel/pid_max",
		"/sys/devices/system/cpu*",
		"/sys/devices/system/node*",
		"/sys/fs/cgroup*",
		"/sys/fs/selinux*",
		"/sys/kernel/mm/*",
	};

	for (size_t i = 0; i < COUNT(facts); i++)
		if (fnmatch(facts[i], path, 0) == 0)
			return true;
	return false;
}

/* The traced process that a name in /proc stands for, or 0. */
static pid_t own_process(const struct walker *walker, struct span name)
{
	if (span_equal(name, span_of("self")) || span_equal(name, span_of("thread-self")))
		return walker->route->thread;
	pid_t pid = strspn(name.data, "0123456789") == name.len ? (pid_t)strtol(name.data, NULL, 10)
								: 0;

	return pid > 0 && process_descends(pid, getpid()) == KIN_YES ? pid : 0;
}

/* A process's own links lead back to the disk. rest is what follows /proc/PID. */
static bool leave_proc(struct walker *walker, pid_t pid, const char *rest)
{
	struct buf name = { 0 }, target = { 0 };

	rest += strspn(rest, "/");
	size_t len = span_starts(span_of(rest), "fd/") ? 3 : 0;

	len += strcspn(rest + len, "/");
	buf_add(&name, rest, len);
	bool goes_on = (rest[len] || walker->route->follow) &&
		       tracee_link(pid, name.data, &target) && tracee_link_is_path(&target) &&
		       take_detour(walker, &target, rest + len);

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

	if (pid)
		return leave_proc(walker, pid, name + len);
	char *full = path_absolute("/", path);

	if (walker->route->intent == INTENT_WRITE)
		model_incomplete(walker->model, "%s: written", full);
	else if (!is_machine_fact(full) && (walker->route->intent == INTENT_READ ||
					    (*path == 'p' && *name >= '0' && *name <= '9')))
		model_volatile(walker->model, "reads", full);
	free(full);
	return false;
}

static void climb(struct walker *walker)
{
	struct model *model = walker->model;
	struct buf *highest = &model->report.climbed;
	bool from_here = path_within(walker->node->before.path, model->place.cwd) != NULL;

	model_look(walker->node);
	if (walker->node->parent)
		walker->node = walker->node->parent;
	if (from_here && walker->node->before.path[1] &&
	    (!highest->len || strlen(walker->node->before.path) < highest->len))
		buf_fail(highest, "%s", walker->node->before.path);
}

static bool follow_link(struct walker *walker, struct node *link, const char *rest)
{
	struct buf target = { 0 };

	model_look(link);
	if (node_is_volatile(link))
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
	if (span_equal(name, span_of(".."))) {
		climb(walker);
		return true;
	}
	if (!walker->node->parent &&
	    (span_equal(name, span_of("proc")) || span_equal(name, span_of("sys"))))
		return cross_kernel(walker, here);
	struct node *node = model_child(walker->model, walker->node, name);
	enum file_type type = node_type_now(node);

	if (type == FILE_LINK && (*rest || walker->route->follow))
		return follow_link(walker, node, rest);
	walker->node = node;
	if (type == FILE_DIRECTORY || !rest[strspn(rest, "/")])
		return true;
	model_look(node);
	return false;
}

struct node *resolve(struct model *model, const struct route *route)
{
	struct walker walker = { .model = model, .route = route, .node = model->root };
	bool ok = true;

	if (*route->path != '/')
		buf_format(&walker.text, "%s/", route->start);
	buf_add_string(&walker.text, route->path);
	while (ok && walker.at < walker.text.len)
		ok = step(&walker);
	buf_free(&walker.text);
	return ok ? walker.node : NULL;
}
