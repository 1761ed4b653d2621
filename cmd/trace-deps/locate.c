#include "locate.h"

#include "tracee.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>

/* A bad address or descriptor fails the call too. Anything else means that we are shut out. */
bool could_see(struct observer *observer, bool succeeded)
{
	if (!succeeded && errno != EFAULT && errno != ENOENT && errno != ESRCH)
		model_incomplete(observer->model, "a process cannot be inspected: %s",
				 strerror(errno));
	return succeeded;
}

struct node *locate_path(struct observer *observer, int dir, const char *path, bool follow,
			 enum intent intent)
{
	struct buf start = { 0 };
	struct node *node = NULL;
	char name[32] = "cwd";

	if (dir != AT_FDCWD)
		snprintf(name, sizeof name, "fd/%d", dir);
	if (*path == '/' ||
	    (could_see(observer, tracee_link(observer->stop->thread, name, &start)) &&
	     tracee_link_is_path(&start)))
		node = resolve(observer->model, &(struct route){ .thread = observer->stop->thread,
								 .start = start.data,
								 .path = path,
								 .follow = follow && *path,
								 .intent = intent });
	else if (start.len && *path && start.data[0] == '/')
		model_incomplete(observer->model, "%s: used after it was removed", start.data);
	buf_free(&start);
	return node;
}

/* Only looking at an open file tells nothing new. */
struct node *locate(struct observer *observer, struct path_args args, bool follow,
		    enum intent intent)
{
	uint64_t address = stop_argument(observer->stop, args.path);
	int dir = args.dir ? (int)stop_argument(observer->stop, args.dir) : AT_FDCWD;
	struct buf path = { 0 };
	struct node *node = NULL;

	if ((!address ||
	     could_see(observer, tracee_path(observer->stop->thread, address, &path))) &&
	    (path.len || (intent != INTENT_LOOK && dir != AT_FDCWD)))
		node = locate_path(observer, dir, buf_string(&path), follow, intent);
	buf_free(&path);
	return node;
}
