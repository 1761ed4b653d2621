/*
 * floor: the least that a tracer can cost. It stops a command where trace-deps does, fetches the
 * path of each call, and keeps nothing.
 */
#include "../../cmd/trace-deps/calls.h"
#include "../../cmd/trace-deps/listener.h"
#include "../../cmd/trace-deps/tracee.h"
#include "base/diag.h"
#include "base/program.h"
#include "run/signals.h"

#include <stdlib.h>
#include <unistd.h>

static void fetch_path(const struct stop *stop, struct buf *path)
{
	const struct call *call = call_find(stop->number);

	buf_resize(path, 0);
	if (call && call->first.path)
		tracee_path(stop->thread, stop_argument(stop, call->first.path), path);
}

int main(int argc, char **argv)
{
	char *program = argc > 1 ? program_find(argv[1]) : NULL;
	const struct child child = { .program = program,
				     .argv = argv + 1,
				     .fds = { STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO } };
	struct ending ending = { 0 };
	struct buf path = { 0 };
	struct stop stop;
	int listener = -1;
	pid_t pid = program && signals_watch(false) ? listener_start(&child, &listener) : -1;

	free(program);
	if (listener < 0)
		return !diag_errno("cannot trace");
	for (bool ended = false; !ended;) {
		if (listener_take(listener, &stop)) {
			fetch_path(&stop, &path);
			listener_release(listener, &stop);
		}
		ended = signals_woken() && child_poll(pid, &ending);
	}
	signals_unwatch();
	buf_free(&path);
	return ending.status;
}
