#include "outside.h"

#include "base/process.h"
#include "tracee.h"

#include <fcntl.h>
#include <linux/seccomp.h>
#include <netinet/in.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* A stream has to connect or bind, which we see. Any other socket can send without either. */
static void on_socket(struct model *model, const struct stop *stop)
{
	int family = (int)stop_argument(stop, 1), type = (int)(stop_argument(stop, 2) & 0xf);

	if (family == AF_UNIX && type == SOCK_DGRAM)
		model_volatile(model, "uses", "a local server");
	else if (family != AF_UNIX && (type != SOCK_STREAM || stop_argument(stop, 3) > IPPROTO_TCP))
		model_volatile(model, "uses", "the network");
}

/* Looking for a server that is not there, as libc does for nscd, depends on files alone. */
static void on_address(struct observer *observer, const struct call *call)
{
	struct {
		struct sockaddr_un address;
		char end;
	} given = { .address = { 0 } };
	size_t len =
		(size_t)SMALLER((uint32_t)stop_argument(observer->stop, 3), sizeof given.address);
	const char *path = given.address.sun_path;

	if (!could_see(observer,
		       tracee_read(observer->stop->thread, stop_argument(observer->stop, 2),
				   &given.address, len)))
		return;
	if (given.address.sun_family != AF_UNIX || !*path) {
		model_volatile(observer->model, "uses",
			       given.address.sun_family == AF_UNIX ? "a local server"
								   : "the network");
		return;
	}
	struct node *node =
		locate_path(observer, AT_FDCWD, path, call->operation == OP_CONNECT, INTENT_READ);

	if (node && call->operation == OP_BIND)
		model_make(observer->model, node);
	else if (node && (node_is_volatile(node) || node->before.type == FILE_MISSING))
		model_look(node);
	else if (node && !model_excludes(observer->model, node))
		model_volatile(observer->model, "uses the server at", node->before.path);
}

static void on_signal(struct model *model, const struct stop *stop)
{
	pid_t target = (pid_t)stop_argument(stop, 1);

	if (target <= 0 || process_descends(target, getpid()) != KIN_YES)
		model_incomplete(model, "it signals a process that is not its own");
}

/*
 * A signal that comes while a call waits for us fails that call with EINTR, which no program
 * expects of stat(). Shells would meet that whenever a child ends, so their calls are restarted.
 */
static void on_sigaction(int listener, const struct stop *stop)
{
	struct {
		uint64_t handler, flags;
	} action;
	uint64_t address = stop_argument(stop, 2);

	if (!address || !tracee_read(stop->thread, address, &action, sizeof action) ||
	    action.handler <= 1 || action.flags & SA_RESTART)
		return;
	action.flags |= SA_RESTART;
	if (listener_holds(listener, stop))
		tracee_write(stop->thread, address, &action, sizeof action);
}

static void on_read_input(struct model *model, const struct stop *stop)
{
	struct buf theirs = { 0 }, ours = { 0 };

	if (tracee_link(stop->thread, "fd/0", &theirs) && tracee_link(getpid(), "fd/0", &ours) &&
	    (span_equal(buf_span(&theirs), buf_span(&ours)) ||
	     span_equal(buf_span(&theirs), span_of("/dev/tty"))))
		model_incomplete(model, "it reads the terminal");
	buf_free(&theirs);
	buf_free(&ours);
}

static void on_opaque(struct model *model, const struct stop *stop, const struct call *call)
{
	const char *unknown = stop->native ? "something too new" : "through another ABI";

	model_incomplete(model, "it calls %s, which cannot be followed",
			 call ? call->name : unknown);
}

void observe_outside(struct observer *observer, const struct call *call)
{
	const struct stop *stop = observer->stop;
	struct model *model = observer->model;

	switch (call ? call->operation : OP_OPAQUE) {
	case OP_SOCKET:
		on_socket(model, stop);
		break;
	case OP_CONNECT:
	case OP_BIND:
		on_address(observer, call);
		break;
	case OP_SIGNAL:
		on_signal(model, stop);
		break;
	case OP_SIGACTION:
		on_sigaction(observer->listener, stop);
		break;
	case OP_READ_INPUT:
		on_read_input(model, stop);
		break;
	case OP_SECCOMP:
		if (stop_argument(stop, 2) & SECCOMP_FILTER_FLAG_NEW_LISTENER)
			model_incomplete(model, "it starts a tracer of its own");
		break;
	case OP_IPC:
		model_volatile(model, "calls", call->name);
		break;
	default:
		on_opaque(model, stop, call);
	}
}
