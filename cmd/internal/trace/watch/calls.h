/* The system calls that the tracer stops at, and where each keeps its paths. */
#ifndef GTS_TRACE_CALLS_H
#define GTS_TRACE_CALLS_H

#include "base/sys.h"

#include <sys/socket.h>

enum operation {
	/* These only ask about a path. */
	OP_STAT,
	OP_ACCESS,
	OP_FIND, /* it learns only what kind of thing is there */
	OP_GET_XATTRS,

	/* These use a path or a descriptor. */
	OP_OPEN,
	OP_OPEN_HOW, /* its flags are in a struct */
	OP_CREAT,
	OP_EXEC,
	OP_LIST,
	OP_LOCK,
	OP_GET_OPEN_XATTRS,
	OP_MAKE, /* fails if the path exists */
	OP_MKDIR,
	OP_REMOVE,
	OP_MODIFY,
	OP_CHOWN,
	OP_SET_TIMES,
	OP_SET_XATTR,
	OP_RENAME,
	OP_LINK,

	/* These reach beyond files. */
	OP_CONNECT,
	OP_SEND_TO,
	OP_SEND_MESSAGE,
	OP_BIND,
	OP_LISTEN,
	OP_SOCKET,
	OP_RANDOM,
	OP_CREDENTIALS,
	OP_LIMIT,
	OP_UNAME,
	OP_FREE_SPACE,
	OP_OTHER_PROCESS, /* it signals or changes the process whose id is in its flags */
	OP_SIGACTION,
	OP_SECCOMP,
	OP_CONFINE,        /* it gives up privileges or calls, for itself and its children */
	OP_WAIT,           /* stopped at only where the kernel can tell how a child ended */
	OP_TUNE_STREAM,    /* stopped at only if pipes of ours must act as files */
	OP_READ_INPUT,     /* stopped at only if standard input is a terminal */
	OP_USE_DESCRIPTOR, /* only if the argument in its condition is an inherited one */
	OP_IPC,            /* it talks to something outside the process tree */
	OP_OPAQUE,         /* its effects cannot be followed */
	OP_REFUSED,        /* it fails with ENOSYS, and programs fall back on calls that we see */
};

/* Arguments count from 1. With no dir a path starts at the cwd; with no path, dir is the file. */
struct path_args {
	uint8_t dir, path;
};

enum test {
	TEST_EQUAL,
	TEST_DIFFERENT,
	TEST_LOW_BITS, /* its lowest four bits are equal */
};

/* Stop only if the low half of an argument passes a test. Argument 0 is no test. */
struct condition {
	uint8_t argument;
	enum test test;
	uint32_t value;
};

static inline uint32_t condition_mask(const struct condition *when)
{
	return when->test == TEST_LOW_BITS ? 0xf : UINT32_MAX;
}

struct call {
	const char *name;
	uint32_t number;
	enum operation operation;
	struct path_args first;
	uint8_t flags;  /* the argument that has them; for OP_SET_XATTR, the attribute's name */
	uint8_t signal; /* the argument that has one to send */
	bool no_follow;
	struct path_args second;
	struct condition when;
};

extern const struct call calls[];
extern const size_t call_count;

/* The highest number that has been looked at. Any call beyond it may do anything. */
enum { LAST_KNOWN_CALL = 469 };

/* Our own child sends us the listener with these flags, before anyone could answer a stop. */
enum { HANDOVER_FLAGS = MSG_NOSIGNAL | MSG_DONTROUTE | MSG_CONFIRM };

/* The row for a call with these arguments, or NULL. Rows of OP_USE_DESCRIPTOR come last. */
const struct call *call_find(uint32_t number, const uint64_t args[6]);

#endif
