#include "trace/judge/observe.h"

#include "trace/judge/outside.h"
#include "trace/judge/reads.h"
#include "trace/judge/writes.h"
#include "trace/watch/tracee.h"

#include <fcntl.h>
#include <unistd.h>

/* The argument of openat2(), which older headers lack. */
struct open_request {
	uint64_t flags, mode, resolve;
};

enum { RESOLVE_UNDER_ROOT = 0x10 };

static void on_open(const struct observer *observer, const struct given_path *given, uint64_t flags,
		    uint64_t mode)
{
	if ((flags & O_TMPFILE) == O_TMPFILE)
		reads_examine(observer, given, true, QUESTION_TYPE);
	else if (flags & O_PATH || !(flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)))
		reads_open(observer, given, flags);
	else
		writes_open(observer, given, flags, mode);
}

static void on_open_how(const struct observer *observer, const struct given_path *given,
			uint64_t address)
{
	struct open_request how;

	if (!could_see(observer, tracee_read(observer->stop->thread, address, &how, sizeof how)))
		return;
	if (how.resolve & RESOLVE_UNDER_ROOT)
		model_incomplete(observer->model, "it opens files under another root");
	on_open(observer, given, how.flags, how.mode);
}

static void on_descriptor(const struct observer *observer, const struct call *call,
			  const struct given_path *given)
{
	struct node *node = locate(observer, given, false, INTENT_READ).node;

	if (node && call->operation == OP_LIST)
		reads_list(observer, node);
	else if (node)
		node_answer(node, call->operation == OP_LOCK ? DEP_LOCK : DEP_XATTRS);
}

static void on_path(const struct observer *observer, const struct call *call,
		    const struct given_path *given)
{
	const uint64_t flags = stop_argument(observer->stop, call->flags);
	const bool follow = !call->no_follow && !(flags & AT_SYMLINK_NOFOLLOW);
	const uint64_t after_path = stop_argument(observer->stop, call->first.path + 1U);
	struct node *node;

	switch (call->operation) {
	case OP_OPEN:
		on_open(observer, given, (uint32_t)flags,
			stop_argument(observer->stop, call->flags + 1U));
		break;
	case OP_CREAT:
		on_open(observer, given, O_WRONLY | O_CREAT | O_TRUNC, after_path);
		break;
	case OP_OPEN_HOW:
		on_open_how(observer, given, flags);
		break;
	case OP_STAT:
	case OP_GET_XATTRS:
		reads_examine(observer, given, follow,
			      call->operation == OP_STAT ? QUESTION_STAT : QUESTION_XATTRS);
		break;
	case OP_ACCESS:
		reads_examine(observer, given, follow,
			      after_path & W_OK ? QUESTION_WRITABLE : QUESTION_ACCESS);
		break;
	case OP_FIND:
		node = reads_examine(observer, given, follow, QUESTION_TYPE).node;
		if (node && follow)
			node->entered = true;
		break;
	case OP_EXEC:
		reads_exec(observer, given, follow);
		break;
	case OP_LIST:
	case OP_LOCK:
	case OP_GET_OPEN_XATTRS:
		on_descriptor(observer, call, given);
		break;
	default:
		writes_call(observer, call, given);
	}
}

void observe(const struct observer *observer, const struct call *call)
{
	struct given_path given = { 0 };

	if (!call || call->operation >= OP_CONNECT)
		observe_outside(observer, call);
	else if (locate_argument(observer, call->first,
				 call->operation <= OP_GET_XATTRS ? INTENT_LOOK : INTENT_READ,
				 &given))
		on_path(observer, call, &given);
	given_path_free(&given);
}
