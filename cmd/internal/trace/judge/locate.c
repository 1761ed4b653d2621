#include "trace/judge/locate.h"

#include "trace/watch/tracee.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* A bad address or descriptor fails the call too. Anything else means that we are shut out. */
bool could_see(const struct observer *observer, bool succeeded)
{
	if (!succeeded && errno != EFAULT && errno != ENOENT && errno != ESRCH)
		model_incomplete(observer->model, "a process cannot be inspected: %s",
				 strerror(errno));
	return succeeded;
}

bool locate_start(const struct observer *observer, int dir, struct given_path *given)
{
	char name[32] = "cwd";

	if (*buf_string(&given->path) == '/')
		return true;
	if (dir != AT_FDCWD)
		snprintf(name, sizeof name, "fd/%d", dir);
	if (could_see(observer, tracee_link(observer->stop->thread, name, &given->start)) &&
	    tracee_link_is_path(&given->start))
		return true;
	if (given->path.len && *buf_string(&given->start) == '/')
		model_incomplete(observer->model, "%s: used after it was removed",
				 given->start.data);
	return false;
}

/* Only looking at an open file tells nothing new. */
bool locate_argument(const struct observer *observer, struct path_args args, enum intent intent,
		     struct given_path *given)
{
	uint64_t address = stop_argument(observer->stop, args.path);
	int dir = args.dir ? (int)stop_argument(observer->stop, args.dir) : AT_FDCWD;

	if (dir > STDIN_FILENO)
		inherited_fds_check(observer->inherited, observer->model, observer->stop->thread,
				    dir);
	return (!address ||
		could_see(observer, tracee_path(observer->stop->thread, address, &given->path))) &&
	       (given->path.len || (intent != INTENT_LOOK && dir != AT_FDCWD)) &&
	       locate_start(observer, dir, given);
}

void given_path_free(struct given_path *given)
{
	buf_free(&given->start);
	buf_free(&given->path);
}

struct destination locate(const struct observer *observer, const struct given_path *given,
			  bool follow, enum intent intent)
{
	const struct route route = {
		.thread = observer->stop ? observer->stop->thread : 0,
		.start = given->start.data,
		.path = buf_string(&given->path),
		.follow = follow && given->path.len,
		.intent = intent,
		.by = observer->program->behaviour.kind,
		.sizes_itself = observer->program->behaviour.traits & SIZES_ITSELF,
	};
	struct destination destination = resolve(observer->model, &route);

	if (destination.through_descriptor && route.thread && intent != INTENT_LOOK)
		inherited_fds_check(observer->inherited, observer->model, route.thread,
				    destination.descriptor);
	return destination;
}
