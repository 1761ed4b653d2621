/* From a system call and its arguments to the events that it stands for. */
#include "trace/watch/parts.h"

#include "base/program.h"
#include "known/paths.h"
#include "protocol.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/seccomp.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

/* The argument of openat2(), which older headers lack. */
struct open_request {
	uint64_t flags, mode, resolve;
};

enum { RESOLVE_UNDER_ROOT = 0x10 };

/* A flag of renameat2(), which not every C library names. */
enum { MUST_NOT_REPLACE = 1 };

/* How many interpreters the kernel will go through. */
enum { MOST_INTERPRETERS = 6 };

/* A bad address or descriptor fails the call too. Anything else means that we are shut out. */
static bool could_see(const struct actor *actor, bool succeeded)
{
	if (!succeeded && errno != EFAULT && errno != ENOENT && errno != ESRCH)
		watch_lose_track(actor->watch, "a process cannot be inspected: %s",
				 strerror(errno));
	return succeeded;
}

/* Fill in where a path starts: at one of the thread's descriptors, or at AT_FDCWD. */
static bool locate_start(const struct actor *actor, int dir, struct given_path *given)
{
	char name[32] = "cwd";

	if (*buf_string(&given->path) == '/')
		return true;
	if (dir != AT_FDCWD)
		snprintf(name, sizeof name, "fd/%d", dir);
	if (could_see(actor, tracee_link(actor->thread, name, &given->start)) &&
	    tracee_link_is_path(&given->start))
		return true;
	if (given->path.len && *buf_string(&given->start) == '/')
		watch_lose_track(actor->watch, "%s: used after it was removed", given->start.data);
	return false;
}

bool decode_path(const struct actor *actor, struct path_args args, enum intent intent,
		 struct given_path *given)
{
	const uint64_t address = stop_argument(actor->stop, args.path);
	const int dir = args.dir ? (int)stop_argument(actor->stop, args.dir) : AT_FDCWD;

	if (dir > STDERR_FILENO)
		actor->watch->events->used_descriptor(actor, dir, DESCRIPTOR_DATA);
	if (address && !could_see(actor, tracee_path(actor->thread, address, &given->path)))
		return false;
	/* Only looking at an open file tells nothing new. */
	if (!given->path.len && (intent == INTENT_LOOK || dir == AT_FDCWD))
		return false;
	return locate_start(actor, dir, given);
}

bool watch_path_of_call(const struct actor *actor, struct given_path *given)
{
	return decode_path(actor, actor->call->first, INTENT_READ, given);
}

void given_path_free(struct given_path *given)
{
	buf_free(&given->start);
	buf_free(&given->path);
}

/* The node at the end of a path; or NULL, if the call must fail on the way. */
static struct node *reach(const struct actor *actor, struct destination destination)
{
	if (!destination.blocker)
		return destination.node;
	if (destination.node)
		actor->watch->events->missed(actor, destination.node);
	return NULL;
}

/* The same for a path that a call would create. There it is the missing directory that matters. */
static struct node *reach_new(const struct actor *actor, const struct given_path *given,
			      bool follow)
{
	const struct destination destination = watch_locate(actor, given, follow, INTENT_WRITE);

	if (!destination.blocker)
		return destination.node;
	actor->watch->events->missed(actor, destination.blocker);
	return NULL;
}

struct destination decode_examine(const struct actor *actor, const struct given_path *given,
				  bool follow, enum question question)
{
	if (!actor->watch->events->will_look(actor, given))
		return (struct destination){ 0 };

	const struct destination destination = watch_locate(actor, given, follow, INTENT_LOOK);

	if (reach(actor, destination))
		actor->watch->events->examined(actor, destination.node, question);
	return destination;
}

struct destination decode_open(const struct actor *actor, const struct given_path *given,
			       uint64_t flags)
{
	const bool follow = !(flags & O_NOFOLLOW);

	if (flags & O_PATH)
		return decode_examine(actor, given, follow,
				      flags & O_DIRECTORY ? QUESTION_TYPE : QUESTION_STAT);
	if (!actor->watch->events->will_open(actor, given, flags))
		return (struct destination){ 0 };

	const struct destination destination = watch_locate(actor, given, follow, INTENT_READ);

	if (reach(actor, destination))
		actor->watch->events->opened(actor, destination.node, flags);
	return destination;
}

static void on_open_to_write(const struct actor *actor, const struct given_path *given,
			     uint64_t flags, uint64_t mode)
{
	const bool creates = flags & O_CREAT, exclusive = creates && flags & O_EXCL;
	struct node *node = reach_new(actor, given, !(flags & O_NOFOLLOW) && !exclusive);

	if (!node)
		return;

	const struct opening opening = {
		.node = node, .type = node_type_now(node), .flags = flags, .mode = mode
	};

	if ((flags & O_ACCMODE) != O_RDONLY && (creates || opening.type == FILE_REGULAR))
		node->changes_caused++;
	if (flags & (O_CREAT | O_TRUNC)) {
		actor->watch->latest.opened = node;
		actor->watch->latest.truncates = flags & O_TRUNC;
	}
	actor->watch->events->opened_to_write(actor, &opening);
}

static void on_open(const struct actor *actor, const struct given_path *given, uint64_t flags,
		    uint64_t mode)
{
	if ((flags & O_TMPFILE) == O_TMPFILE)
		decode_examine(actor, given, true, QUESTION_TYPE);
	else if (flags & O_PATH || !(flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)))
		decode_open(actor, given, flags);
	else
		on_open_to_write(actor, given, flags, mode);
}

static void on_open_how(const struct actor *actor, const struct given_path *given, uint64_t address)
{
	struct open_request how;

	if (!could_see(actor, tracee_read(actor->thread, address, &how, sizeof how)))
		return;
	if (how.resolve & RESOLVE_UNDER_ROOT)
		watch_lose_track(actor->watch, "it opens files under another root");
	on_open(actor, given, how.flags, how.mode);
}

static void on_exec(const struct actor *actor, const struct given_path *given, bool follow)
{
	if (!actor->watch->events->will_look(actor, given))
		return;

	struct node *node = reach(actor, watch_locate(actor, given, follow, INTENT_READ));

	actor->watch->latest.executed = node;
	for (int depth = 0; node && depth < MOST_INTERPRETERS; depth++) {
		struct given_path interpreter = { 0 };

		actor->watch->events->ran(actor, node);
		if (node_type_now(node) == FILE_REGULAR &&
		    loader_interpreter(node->before.path, &interpreter.path) &&
		    locate_start(actor, AT_FDCWD, &interpreter))
			node = reach(actor, watch_locate(actor, &interpreter, true, INTENT_READ));
		else
			node = NULL;
		given_path_free(&interpreter);
	}
}

static void on_open_file(const struct actor *actor, const struct given_path *given)
{
	struct node *node = watch_locate(actor, given, false, INTENT_READ).node;

	if (!node)
		return;
	if (actor->call->operation == OP_LIST)
		actor->watch->events->listed(actor, node);
	else if (actor->call->operation == OP_LOCK)
		actor->watch->events->locked(actor, node);
	else
		actor->watch->events->read_attributes(actor, node);
}

static void on_make(const struct actor *actor, const struct given_path *given, bool is_directory)
{
	struct node *node = reach_new(actor, given, false);

	if (node)
		actor->watch->events->made(actor, node, is_directory);
}

static void on_remove(const struct actor *actor, struct node *node)
{
	const enum file_type type = node_type_now(node);

	if (type != FILE_MISSING)
		node->changes_caused++;
	actor->watch->events->removed(actor, node, type);
}

static void on_modify(const struct actor *actor, struct node *node)
{
	if (node_type_now(node) == FILE_MISSING)
		actor->watch->events->missed(actor, node);
	else
		actor->watch->events->modified(actor, node);
}

static void on_set_attribute(const struct actor *actor, struct node *node)
{
	struct buf name = { 0 };

	could_see(actor, tracee_path(actor->thread, stop_argument(actor->stop, actor->call->flags),
				     &name));
	actor->watch->events->set_attribute(actor, node, buf_string(&name));
	buf_free(&name);
}

static void on_rename(const struct actor *actor, struct node *from, struct node *to)
{
	const uint64_t flags = stop_argument(actor->stop, actor->call->flags);
	struct renaming renaming = { .from = from,
				     .to = to,
				     .type = node_type_now(from),
				     .has_flags = flags != 0,
				     .swaps = flags & ~(uint64_t)MUST_NOT_REPLACE };

	if (!to || renaming.type == FILE_MISSING) {
		actor->watch->events->missed(actor, from);
		return;
	}
	renaming.must_fail = flags && node_type_now(to) != FILE_MISSING;
	actor->watch->events->renamed(actor, &renaming);
	if (renaming.must_fail)
		return;
	/* It may still be open, and then be closed under its new name. */
	watch_count_changes(actor->watch);
	to->changes_caused +=
		1 + from->changes_caused - SMALLER(from->changes_reported, from->changes_caused);
	from->changes_caused++;
	if (renaming.type == FILE_DIRECTORY)
		to->moved_here = true;
}

static void on_two_paths(const struct actor *actor, struct node *from)
{
	struct given_path second = { 0 };
	const bool found = decode_path(actor, actor->call->second, INTENT_WRITE, &second);

	if (actor->call->operation == OP_LINK) {
		/* The source of a link gets a new ctime, so it counts as modified. */
		if (from)
			on_modify(actor, from);
		if (found)
			on_make(actor, &second, false);
	} else if (from) {
		on_rename(actor, from, found ? reach_new(actor, &second, false) : NULL);
	}
	given_path_free(&second);
}

/* A call that changes what is already at its first path. */
static void on_change(const struct actor *actor, const struct given_path *given, bool follow)
{
	const enum operation operation = actor->call->operation;
	const enum intent intent = operation == OP_LINK ? INTENT_READ : INTENT_WRITE;
	struct node *node = reach(actor, watch_locate(actor, given, follow, intent));

	if (operation == OP_LINK || operation == OP_RENAME) {
		on_two_paths(actor, node);
		return;
	}
	if (operation == OP_CHOWN)
		actor->watch->events->set_owner(actor);
	if (!node)
		return;
	if (operation == OP_SET_XATTR)
		on_set_attribute(actor, node);
	if (operation == OP_SET_TIMES)
		actor->watch->events->set_times(actor, node);
	if (operation == OP_REMOVE)
		on_remove(actor, node);
	else
		on_modify(actor, node);
}

/* Whether a call follows a link at the end of its first path. */
static bool follows(const struct call *call, uint64_t flags)
{
	if (call->operation == OP_LINK)
		return flags & AT_SYMLINK_FOLLOW;
	if (call->no_follow)
		return false;
	return call->operation == OP_SET_XATTR || !(flags & AT_SYMLINK_NOFOLLOW);
}

static void on_path(const struct actor *actor, const struct given_path *given)
{
	const struct call *call = actor->call;
	const uint64_t flags = stop_argument(actor->stop, call->flags);
	const uint64_t after_path = stop_argument(actor->stop, call->first.path + 1U);
	const bool follow = follows(call, flags);
	struct node *node;

	switch (call->operation) {
	case OP_OPEN:
		on_open(actor, given, (uint32_t)flags,
			stop_argument(actor->stop, call->flags + 1U));
		break;
	case OP_CREAT:
		on_open(actor, given, O_WRONLY | O_CREAT | O_TRUNC, after_path);
		break;
	case OP_OPEN_HOW:
		on_open_how(actor, given, flags);
		break;
	case OP_STAT:
		decode_examine(actor, given, follow, QUESTION_STAT);
		break;
	case OP_GET_XATTRS:
		decode_examine(actor, given, follow, QUESTION_XATTRS);
		break;
	case OP_ACCESS:
		decode_examine(actor, given, follow,
			       after_path & W_OK ? QUESTION_WRITABLE : QUESTION_ACCESS);
		break;
	case OP_FIND:
		node = decode_examine(actor, given, follow, QUESTION_TYPE).node;
		if (node && follow)
			actor->watch->events->entered(actor, node);
		break;
	case OP_EXEC:
		on_exec(actor, given, follow);
		break;
	case OP_LIST:
	case OP_LOCK:
	case OP_GET_OPEN_XATTRS:
		on_open_file(actor, given);
		break;
	case OP_MAKE:
	case OP_MKDIR:
		on_make(actor, given, call->operation == OP_MKDIR);
		break;
	default:
		on_change(actor, given, follow);
	}
}

static enum intent intent_of(enum operation operation)
{
	switch (operation) {
	case OP_STAT:
	case OP_ACCESS:
	case OP_FIND:
	case OP_GET_XATTRS:
		return INTENT_LOOK;
	default:
		return INTENT_READ;
	}
}

static void on_socket_path(const struct actor *actor, const char *path, bool binds)
{
	struct given_path given = { 0 };
	struct node *node = NULL;

	buf_add_string(&given.path, path);
	if (locate_start(actor, AT_FDCWD, &given)) {
		if (binds)
			on_make(actor, &given, false);
		else
			node = decode_examine(actor, &given, true, QUESTION_TYPE).node;
	}
	if (node)
		actor->watch->events->connected(actor, node);
	given_path_free(&given);
}

static void on_address(const struct actor *actor, uint64_t address, uint64_t len, bool binds)
{
	struct {
		union {
			struct sockaddr_un local;
			struct sockaddr_in internet; /* the port is in the same place for IPv6 */
		};
		char end;
	} given = { .local.sun_family = AF_UNSPEC };

	if (!address ||
	    !could_see(actor, tracee_read(actor->thread, address, &given.local,
					  (size_t)SMALLER((uint32_t)len, sizeof given.local))))
		return;
	if (given.local.sun_family == AF_UNIX && *given.local.sun_path)
		on_socket_path(actor, given.local.sun_path, binds);
	else if (given.local.sun_family == AF_UNIX)
		actor->watch->events->addressed(actor, PEER_ABSTRACT);
	else if (given.local.sun_family == AF_NETLINK)
		actor->watch->events->addressed(actor, PEER_KERNEL);
	else if (binds && !given.internet.sin_port)
		actor->watch->events->addressed(actor, PEER_ANY_PORT);
	else
		actor->watch->events->addressed(actor, PEER_NETWORK);
}

static void on_send_message(const struct actor *actor)
{
	struct msghdr message;

	if (could_see(actor, tracee_read(actor->thread, stop_argument(actor->stop, 2), &message,
					 sizeof message)))
		on_address(actor, (uintptr_t)message.msg_name, message.msg_namelen, false);
}

static void on_other_process(const struct actor *actor, const struct call *call)
{
	pid_t target = (pid_t)stop_argument(actor->stop, call->flags);

	actor->watch->acts_on_processes = true;
	if (!processes_owns(actor->watch, target))
		actor->watch->events->acted_on_stranger(actor, call->name);
	else if (call->signal)
		deaths_note_sent(actor->watch, actor->thread, target,
				 (int)stop_argument(actor->stop, call->signal));
}

/* A call that takes two descriptors has a row for each. */
static void on_use_descriptor(const struct actor *actor)
{
	const uint64_t command = stop_argument(actor->stop, 2);
	enum descriptor_use use = actor->call->use;

	if (use == DESCRIPTOR_CONTROL && (command == F_DUPFD || command == F_DUPFD_CLOEXEC))
		use = DESCRIPTOR_SAVE;
	for (const struct call *row = actor->call;
	     row < calls + call_count && row->number == actor->call->number; row++)
		actor->watch->events->used_descriptor(
			actor, (int)stop_argument(actor->stop, row->when.argument), use);
}

static void on_read_input(const struct actor *actor)
{
	const char *terminal = actor->watch->terminal;
	struct buf theirs = { 0 };

	if (!terminal) {
		actor->watch->events->used_descriptor(actor, STDIN_FILENO, DESCRIPTOR_DATA);
		return;
	}
	if (tracee_link(actor->thread, "fd/0", &theirs) &&
	    (strcmp(theirs.data, terminal) == 0 || paths_is_controlling_terminal(theirs.data)))
		actor->watch->events->read_terminal(actor);
	buf_free(&theirs);
}

static void on_seccomp(struct watch *watch, const struct stop *stop)
{
	if (stop_argument(stop, 1) > SECCOMP_SET_MODE_FILTER)
		return;
	watch->confines_itself = true;
	/* Libraries pass no filter when they only ask whether the kernel knows a flag. */
	if (stop_argument(stop, 2) & SECCOMP_FILTER_FLAG_NEW_LISTENER && stop_argument(stop, 3))
		watch->latest.starts_tracer = true;
}

static void on_opaque(struct watch *watch, const struct stop *stop, const struct call *call)
{
	const char *unknown = stop->native ? "something too new" : "through another ABI";

	watch_lose_track(watch, "it calls %s, which cannot be followed",
			 call ? call->name : unknown);
}

/* Each of the next three returns whether the call is of its sort. */
static bool on_network(const struct actor *actor)
{
	const struct stop *stop = actor->stop;

	switch (actor->call->operation) {
	case OP_SOCKET:
		actor->watch->events->made_socket(actor, (int)stop_argument(stop, 1),
						  (int)(stop_argument(stop, 2) & 0xf),
						  stop_argument(stop, 3));
		return true;
	case OP_SEND_MESSAGE:
		on_send_message(actor);
		return true;
	case OP_SEND_TO:
		on_address(actor, stop_argument(stop, 5), stop_argument(stop, 6), false);
		return true;
	case OP_CONNECT:
	case OP_BIND:
		on_address(actor, stop_argument(stop, 2), stop_argument(stop, 3),
			   actor->call->operation == OP_BIND);
		return true;
	case OP_LISTEN:
		actor->watch->events->listened(actor);
		return true;
	default:
		return false;
	}
}

static bool on_system(const struct actor *actor)
{
	switch (actor->call->operation) {
	case OP_RANDOM:
		if (!draw_looks_like_libcs(stop_argument(actor->stop, 2),
					   stop_argument(actor->stop, 3)))
			actor->watch->events->drew(actor, stop_argument(actor->stop, 2),
						   stop_argument(actor->stop, 3));
		return true;
	case OP_CREDENTIALS:
		actor->watch->events->asked_credentials(actor);
		return true;
	case OP_LIMIT:
		actor->watch->events->asked_limit(
			actor, (uint32_t)stop_argument(actor->stop, actor->call->flags));
		return true;
	case OP_UNAME:
		actor->watch->events->asked_system_name(actor);
		return true;
	case OP_FREE_SPACE:
		actor->watch->events->asked_free_space(actor);
		return true;
	case OP_IPC:
		actor->watch->events->called_outside(actor, actor->call->name);
		return true;
	case OP_OPAQUE:
	case OP_REFUSED:
		on_opaque(actor->watch, actor->stop, actor->call);
		return true;
	default:
		return false;
	}
}

static bool on_process(const struct actor *actor)
{
	switch (actor->call->operation) {
	case OP_OTHER_PROCESS:
		on_other_process(actor, actor->call);
		return true;
	case OP_SET_TIMER:
		actor->watch->sets_timers = true;
		return true;
	case OP_SIGACTION:
		interruptions_note_handler(actor);
		return true;
	case OP_USE_DESCRIPTOR:
		on_use_descriptor(actor);
		return true;
	case OP_READ_INPUT:
		on_read_input(actor);
		return true;
	case OP_SECCOMP:
		on_seccomp(actor->watch, actor->stop);
		return true;
	case OP_CONFINE:
		actor->watch->confines_itself = true;
		return true;
	case OP_WAIT:
	case OP_TUNE_STREAM:
		return true; /* serve.c sees to these */
	default:
		return false;
	}
}

void decode_call(const struct actor *actor)
{
	struct given_path given = { 0 };

	if (!actor->call) {
		on_opaque(actor->watch, actor->stop, NULL);
		return;
	}
	if (on_network(actor) || on_system(actor) || on_process(actor))
		return;
	if (decode_path(actor, actor->call->first, intent_of(actor->call->operation), &given))
		on_path(actor, &given);
	given_path_free(&given);
}
