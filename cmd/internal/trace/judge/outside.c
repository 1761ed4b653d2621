/* What it means that a program reaches beyond files: to devices, the kernel or the network. */
#include "trace/judge/model.h"

#include "deps/machine.h"
#include "known/make.h"
#include "trace/judge/observe.h"

#include <fcntl.h>
#include <linux/netlink.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

/* Whether a terminal is one that the run made, or our standard input opened again to be read. */
static bool is_own_terminal(const struct model *model, const char *path, uint64_t flags)
{
	const struct node *dev =
		node_tree_find_child(&model->tree, model->tree.root, span_of("dev"));
	const char *input = watch_terminal(model->watch);

	/* run-cached watches its own terminal for reads. */
	if (input && strcmp(path, input) == 0)
		return model->for_cache && (flags & O_ACCMODE) != O_WRONLY;
	if (!dev || paths_is_controlling_terminal(path))
		return false;
	return node_tree_find_child(&model->tree, dev, span_of(TERMINAL_MAKER)) != NULL;
}

void outside_note_device(const struct actor *actor, const struct node *node, uint64_t flags)
{
	struct model *model = actor->model;
	const char *path = node->before.path;

	switch (paths_device_kind(path)) {
	case DEVICE_HARMLESS:
		break;
	case DEVICE_RANDOM:
		observe_random_device(actor, path);
		break;
	case DEVICE_TERMINAL:
		/* A shell that does not wait only makes sure that it has a terminal. */
		if (kind_of(actor) == KIND_SHELL && flags & O_NONBLOCK)
			break;
		if (!is_own_terminal(model, path, flags))
			model_incomplete(model, "it uses the terminal %s", path);
		break;
	case DEVICE_UNKNOWN:
		if (node_may_have_changed(node) || model_excludes(model, node))
			break;
		if (!make_is_jobserver_path(path))
			model_incomplete(model, "%s: a device or FIFO was opened", path);
		break;
	}
}

/* Utilities and shells read only what they are told to, in order to show it. */
static bool shows_what_it_reads(const struct actor *actor)
{
	if (!actor->program || traits_of(actor) & SIZES_ITSELF)
		return false;
	return kind_of(actor) == KIND_UTILITY || kind_of(actor) == KIND_SHELL;
}

void on_met_kernel_file(const struct actor *actor, const char *path, enum intent intent)
{
	if (intent == INTENT_WRITE)
		model_incomplete(actor->model, "%s: written", path);
	if (intent != INTENT_READ || paths_is_startup_fact(path))
		return;
	if (shows_what_it_reads(actor) || !paths_is_sizing_fact(path))
		model_volatile(actor->model, "reads", path);
}

void on_read_own_state(const struct actor *actor, const char *name)
{
	if (strcmp(name, "environ") == 0)
		actor->model->findings.traits |= USES_ANY_VARIABLE;
	if (shows_what_it_reads(actor) && !paths_is_routine_own_state(name))
		model_volatile(actor->model, "reads the state of its process in /proc:", name);
}

/* A socket carries nothing until it connects, sends or listens. A raw one hears traffic at once. */
void on_made_socket(const struct actor *actor, int family, int type, uint64_t protocol)
{
	if (family == AF_UNIX)
		return;
	if (family == AF_NETLINK && protocol == NETLINK_ROUTE)
		return;
	if (family == AF_INET || family == AF_INET6) {
		actor->model->findings.has_internet_socket = true;
		if (type != SOCK_RAW)
			return;
	}
	model_volatile(actor->model, "uses", "the network");
}

/* Looking for a server that is not there, as the C library does, depends on files alone. */
void on_connected(const struct actor *actor, struct node *node)
{
	if (node_may_have_changed(node) || node->before.type == FILE_MISSING)
		return;
	if (!model_excludes(actor->model, node))
		model_volatile(actor->model, "uses the server at", node->before.path);
}

/* Binding to any free port does not count, since that is how programs test for IPv6. */
void on_addressed(const struct actor *actor, enum peer peer)
{
	if (peer == PEER_ABSTRACT)
		model_volatile(actor->model, "uses", "a local server");
	if (peer == PEER_NETWORK)
		model_volatile(actor->model, "uses", "the network");
}

void on_listened(const struct actor *actor)
{
	if (actor->model->findings.has_internet_socket)
		model_volatile(actor->model, "uses", "the network");
}

void on_asked_credentials(const struct actor *actor)
{
	if (programs_is_inquisitive(kind_of(actor)))
		model_fact(actor->model, FACT_CREDENTIALS);
}

static bool uses_limit(const struct actor *actor, unsigned resource)
{
	if (kind_of(actor) == KIND_SHELL)
		return actor->model->findings.shell_uses_limits;
	if (!programs_is_inquisitive(kind_of(actor)))
		return false;
	/* The C library asks once for the stack's limit in every process. */
	return resource != RLIMIT_STACK || ++actor->program->notes->stack_queries > 1;
}

void on_asked_limit(const struct actor *actor, unsigned resource)
{
	char fact[32];

	snprintf(fact, sizeof fact, FACT_LIMIT "%u", resource);
	if (uses_limit(actor, resource))
		model_fact(actor->model, fact);
}

void on_asked_system_name(const struct actor *actor)
{
	if (programs_is_inquisitive(kind_of(actor)) || traits_of(actor) & USES_HOST)
		model_fact(actor->model, FACT_HOST);
	else
		model_fact(actor->model, FACT_SYSTEM);
}

/* Known programs ask only for the type of a file system. */
void on_asked_free_space(const struct actor *actor)
{
	const bool is_unknown = kind_of(actor) == KIND_UNKNOWN && !traits_of(actor);
	struct given_path given = { 0 };

	if (!is_unknown && kind_of(actor) != KIND_RUNTIME)
		return;
	if (watch_path_of_call(actor, &given) &&
	    !paths_is_probed_for_type(given.path.len ? given.path.data : given.start.data))
		model_volatile(actor->model, "asks for free space in", actor->program->notes->name);
	given_path_free(&given);
}

/* Whether a use of a descriptor may get at what is behind it. */
static bool is_real_use(const struct actor *actor, int fd, enum descriptor_use use)
{
	const bool by_shell = kind_of(actor) == KIND_SHELL;

	switch (use) {
	case DESCRIPTOR_CONTROL:
		return false;
	case DESCRIPTOR_LOOK: /* many programs only ask what their standard input is */
		return fd != STDIN_FILENO;
	case DESCRIPTOR_SAVE: /* a shell keeps it so while a redirection takes its number */
		return !by_shell && fd != STDIN_FILENO;
	case DESCRIPTOR_COPY: /* a shell moves a copy of its input back before it reads that */
		return !by_shell || fd != STDIN_FILENO;
	default:
		return true;
	}
}

void on_used_descriptor(const struct actor *actor, int fd, enum descriptor_use use)
{
	if (!is_real_use(actor, fd, use) || !watch_is_inherited(actor, fd))
		return;
	if (fd == STDIN_FILENO)
		model_incomplete(actor->model, "it reads standard input");
	else
		model_incomplete(actor->model, "it uses the inherited descriptor %d", fd);
}

void on_read_terminal(const struct actor *actor)
{
	model_incomplete(actor->model, "it reads the terminal");
}

void on_called_outside(const struct actor *actor, const char *call)
{
	model_volatile(actor->model, "calls", call);
}

void on_acted_on_stranger(const struct actor *actor, const char *call)
{
	model_incomplete(actor->model, "it calls %s on a process that is not its own", call);
}
