#include "trace/judge/outside.h"

#include "base/path.h"
#include "base/strvec.h"
#include "deps/machine.h"
#include "trace/judge/deaths.h"
#include "trace/judge/reads.h"
#include "trace/judge/writes.h"
#include "trace/watch/tracee.h"

#include <fcntl.h>
#include <linux/netlink.h>
#include <linux/seccomp.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/un.h>
#include <unistd.h>

/* A socket carries nothing until it connects, sends or listens. A raw one hears traffic at once. */
static void on_socket(struct model *model, const struct stop *stop)
{
	int family = (int)stop_argument(stop, 1), type = (int)(stop_argument(stop, 2) & 0xf);
	bool is_internet = family == AF_INET || family == AF_INET6;

	if (family != AF_UNIX &&
	    !(family == AF_NETLINK && stop_argument(stop, 3) == NETLINK_ROUTE) &&
	    (!is_internet || type == SOCK_RAW))
		model_volatile(model, "uses", "the network");
	model->demands.has_internet_socket |= is_internet;
}

/* Looking for a server that is not there, as libc does for nscd, depends on files alone. */
static void on_socket_path(const struct observer *observer, const char *path, bool binds)
{
	struct given_path given = { 0 };

	buf_add_string(&given.path, path);

	bool found = locate_start(observer, AT_FDCWD, &given);
	struct node *node =
		found && !binds ? reads_examine(observer, &given, true, QUESTION_TYPE).node : NULL;

	if (found && binds)
		writes_make(observer, &given, false);
	if (node && !node_may_have_changed(node) && node->before.type != FILE_MISSING &&
	    !model_excludes(observer->model, node))
		model_volatile(observer->model, "uses the server at", node->before.path);
	given_path_free(&given);
}

static void on_address(const struct observer *observer, uint64_t address, uint64_t len, bool binds)
{
	struct {
		union {
			struct sockaddr_un local;
			struct sockaddr_in internet; /* the port is in the same place for IPv6 */
		};
		char end;
	} given = { .local.sun_family = AF_UNSPEC };

	if (!address ||
	    !could_see(observer, tracee_read(observer->stop->thread, address, &given.local,
					     (size_t)SMALLER((uint32_t)len, sizeof given.local))))
		return;
	if (given.local.sun_family == AF_UNIX && *given.local.sun_path)
		on_socket_path(observer, given.local.sun_path, binds);
	else if (given.local.sun_family == AF_UNIX)
		model_volatile(observer->model, "uses", "a local server");
	/* Binding to any free port is how programs test for IPv6. */
	else if (given.local.sun_family != AF_NETLINK && !(binds && !given.internet.sin_port))
		model_volatile(observer->model, "uses", "the network");
}

static void on_send_message(const struct observer *observer)
{
	struct msghdr message;

	if (could_see(observer,
		      tracee_read(observer->stop->thread, stop_argument(observer->stop, 2),
				  &message, sizeof message)))
		on_address(observer, (uintptr_t)message.msg_name, message.msg_namelen, false);
}

static bool is_seed(const struct program *program, uint64_t len, uint64_t flags)
{
	enum { INSECURE = 4, LIBC_SEED = 8, TABLE_SEED = 16, KEY = 32 };
	const struct behaviour *behaviour = &program->behaviour;

	/*
	 * malloc and mkstemp take 8 bytes, and Rust's hash tables 16, without waiting for entropy.
	 */
	if (!len || behaviour->traits & ONLY_SEEDS || (flags && len <= LIBC_SEED) ||
	    (flags & INSECURE && len <= TABLE_SEED))
		return true;
	if (behaviour->traits & IS_PYTHON)
		return flags & GRND_NONBLOCK || (len == KEY && program->draws_key);
	/* bash seeds $RANDOM. */
	return behaviour->kind == KIND_SHELL;
}

static void on_random(const struct observer *observer)
{
	uint64_t len = stop_argument(observer->stop, 2), flags = stop_argument(observer->stop, 3);

	if (!is_seed(observer->program, len, flags))
		model_volatile(observer->model, "draws random bytes in", observer->program->name);
	observer->program->draws_key &= flags != 0;
}

static bool is_inquisitive(const struct program *program)
{
	return program->behaviour.kind == KIND_UNKNOWN || program->behaviour.kind > KIND_UTILITY;
}

/* The C library asks for the stack's limit in every process. */
static void on_limit(const struct observer *observer, uint64_t resource)
{
	char fact[32];

	snprintf(fact, sizeof fact, FACT_LIMIT "%u", (unsigned)resource);
	if (observer->program->behaviour.kind == KIND_SHELL
		    ? observer->model->demands.shell_uses_limits
		    : is_inquisitive(observer->program) &&
			      (resource != RLIMIT_STACK || ++observer->program->stack_queries > 1))
		model_fact(observer->model, fact);
}

/* Known programs ask only for the type of a file system. So does libselinux, in any program. */
static void on_free_space(const struct observer *observer, const struct call *call)
{
	const struct behaviour *behaviour = &observer->program->behaviour;
	struct given_path given = { 0 };

	if ((behaviour->kind == KIND_RUNTIME ||
	     (behaviour->kind == KIND_UNKNOWN && !behaviour->traits)) &&
	    locate_argument(observer, call->first, INTENT_READ, &given) &&
	    !words_match("*selinux /proc* /sys/* /dev/shm*",
			 given.path.len ? given.path.data : given.start.data))
		model_volatile(observer->model, "asks for free space in", observer->program->name);
	given_path_free(&given);
}

static void on_other_process(const struct observer *observer, const struct call *call)
{
	pid_t target = (pid_t)stop_argument(observer->stop, call->flags);

	observer->model->demands.acts_on_processes = true;
	if (!model_owns_process(observer->model, target))
		model_incomplete(observer->model, "it calls %s on a process that is not its own",
				 call->name);
	else if (call->signal)
		deaths_note_sent(observer->model, observer->stop->thread, target,
				 (int)stop_argument(observer->stop, call->signal));
}

static bool is_shell(pid_t thread)
{
	struct buf path = { 0 };
	bool is = tracee_link(thread, "exe", &path) &&
		  programs_classify(path_base(path.data), &(struct strvec){ 0 }).kind == KIND_SHELL;

	buf_free(&path);
	return is;
}

/* A signal that comes while a call waits for us fails it with EINTR, unless it is restarted. */
static void on_sigaction(const struct observer *observer)
{
	const int signal = (int)stop_argument(observer->stop, 1);
	bool is_fault = signal == SIGSEGV || signal == SIGBUS || signal == SIGILL ||
			signal == SIGFPE || signal == SIGABRT || signal == SIGTRAP ||
			signal == SIGPIPE || signal == SIGXFSZ;
	/* If one of these comes from outside, the run has been disturbed with or without us. */
	bool is_request = signal == SIGINT || signal == SIGQUIT || signal == SIGHUP ||
			  signal == SIGTERM || signal == SIGXCPU;
	struct {
		uint64_t handler, flags;
	} action;

	const pid_t thread = observer->stop->thread;
	const uint64_t address = stop_argument(observer->stop, 2);

	if (is_fault || !tracee_read(thread, address, &action, sizeof action) ||
	    action.handler <= 1 || action.flags & SA_RESTART)
		return;
	/* A shell waits for its children in sigsuspend(), which is interrupted either way. */
	action.flags |= SA_RESTART;
	if (is_request)
		observer->model->demands.catches_requests = true;
	else if (signal != SIGCHLD || !is_shell(thread) ||
		 !tracee_write(thread, address, span_from((const char *)&action, sizeof action)))
		observer->model->demands.can_be_interrupted = true;
}

/* A shell copies a descriptor with fcntl() to keep it while a redirection takes its number. */
static void on_use_descriptor(const struct observer *observer, const struct call *first)
{
	const struct stop *stop = observer->stop;
	uint64_t command = stop_argument(stop, 2);

	if (strcmp(first->name, "fcntl") == 0 &&
	    (observer->program->behaviour.kind == KIND_SHELL ||
	     (command != F_DUPFD && command != F_DUPFD_CLOEXEC)))
		return;
	/* Many programs only ask what their standard input is. A shell moves a copy back to read
	 * it. */
	if (!(int)stop_argument(stop, 1) &&
	    words_match(observer->program->behaviour.kind == KIND_SHELL ? "fstat lseek dup*"
									: "fstat fcntl lseek",
			first->name))
		return;
	for (const struct call *call = first;
	     call < calls + call_count && call->number == first->number; call++)
		inherited_fds_check(observer->inherited, observer->model, stop->thread,
				    (int)stop_argument(stop, call->when.argument));
}

static void on_read_input(const struct observer *observer)
{
	struct model *model = observer->model;
	struct buf theirs = { 0 };

	if (!model->terminal) {
		inherited_fds_check(observer->inherited, model, observer->stop->thread,
				    STDIN_FILENO);
		return;
	}
	if (tracee_link(observer->stop->thread, "fd/0", &theirs) &&
	    (strcmp(theirs.data, model->terminal) == 0 || strcmp(theirs.data, "/dev/tty") == 0))
		model_incomplete(model, "it reads the terminal");
	buf_free(&theirs);
}

static void on_seccomp(struct model *model, const struct stop *stop)
{
	if (stop_argument(stop, 1) > SECCOMP_SET_MODE_FILTER)
		return;
	model->demands.confines_itself = true;
	/* Libraries pass no filter when they only ask whether the kernel knows a flag. */
	if (stop_argument(stop, 2) & SECCOMP_FILTER_FLAG_NEW_LISTENER && stop_argument(stop, 3))
		model->latest.starts_tracer = true;
}

static void on_opaque(struct model *model, const struct stop *stop, const struct call *call)
{
	const char *unknown = stop->native ? "something too new" : "through another ABI";

	model_incomplete(model, "it calls %s, which cannot be followed",
			 call ? call->name : unknown);
}

static void on_network(const struct observer *observer, enum operation operation)
{
	const struct stop *stop = observer->stop;

	if (operation == OP_SOCKET)
		on_socket(observer->model, stop);
	else if (operation == OP_SEND_MESSAGE)
		on_send_message(observer);
	else if (operation == OP_SEND_TO)
		on_address(observer, stop_argument(stop, 5), stop_argument(stop, 6), false);
	else if (operation != OP_LISTEN)
		on_address(observer, stop_argument(stop, 2), stop_argument(stop, 3),
			   operation == OP_BIND);
	else if (observer->model->demands.has_internet_socket)
		model_volatile(observer->model, "uses", "the network");
}

void observe_outside(const struct observer *observer, const struct call *call)
{
	const struct stop *stop = observer->stop;
	struct model *model = observer->model;

	if (call && call->operation <= OP_SOCKET) {
		on_network(observer, call->operation);
		return;
	}
	switch (call ? call->operation : OP_OPAQUE) {
	case OP_RANDOM:
		on_random(observer);
		break;
	case OP_CREDENTIALS:
		if (is_inquisitive(observer->program))
			model_fact(model, FACT_CREDENTIALS);
		break;
	case OP_LIMIT:
		on_limit(observer, (uint32_t)stop_argument(stop, call->flags));
		break;
	case OP_UNAME:
		model_fact(model, is_inquisitive(observer->program) ||
						  observer->program->behaviour.traits & USES_HOST
					  ? FACT_HOST
					  : FACT_SYSTEM);
		break;
	case OP_FREE_SPACE:
		on_free_space(observer, call);
		break;
	case OP_OTHER_PROCESS:
		on_other_process(observer, call);
		break;
	case OP_SIGACTION:
		on_sigaction(observer);
		break;
	case OP_USE_DESCRIPTOR:
		on_use_descriptor(observer, call);
		break;
	case OP_READ_INPUT:
		on_read_input(observer);
		break;
	case OP_SECCOMP:
		on_seccomp(model, stop);
		break;
	case OP_CONFINE:
		model->demands.confines_itself = true;
		break;
	case OP_WAIT:
	case OP_TUNE_STREAM:
		break; /* these concern only the tracer */
	case OP_IPC:
		model_volatile(model, "calls", call->name);
		break;
	default:
		on_opaque(model, stop, call);
	}
}
