/* The system calls that the tracer stops at, and where each keeps its paths. */
#ifndef GTS_TRACE_DEPS_CALLS_H
#define GTS_TRACE_DEPS_CALLS_H

#include "base/sys.h"

enum operation {
	OP_OPEN,
	OP_OPEN_HOW, /* its flags are in a struct */
	OP_CREAT,
	OP_LOOK,
	OP_EXEC,
	OP_LIST,
	OP_MAKE, /* fails if the path exists */
	OP_REMOVE,
	OP_MODIFY,
	OP_XATTR,
	OP_RENAME,
	OP_LINK,
	OP_CONNECT, /* this and the rest reach beyond files */
	OP_BIND,
	OP_SOCKET,
	OP_SIGNAL,
	OP_SIGACTION,
	OP_SECCOMP,
	OP_READ_INPUT, /* stopped at only if standard input is a terminal */
	OP_IPC,        /* it talks to something outside the process tree */
	OP_OPAQUE,     /* its effects cannot be followed */
};

/* Arguments count from 1. With no dir a path starts at the cwd; with no path, dir is the file. */
struct path_args {
	uint8_t dir, path;
};

/* Stop only if an argument has a value, or with any_bit any of its bits. Argument 0 is no test. */
struct condition {
	uint8_t argument;
	bool any_bit;
	uint32_t value;
};

struct call {
	const char *name;
	uint32_t number;
	enum operation operation;
	struct path_args first;
	uint8_t flags; /* the argument that has them; for OP_XATTR, the attribute's name */
	bool no_follow;
	struct path_args second;
	struct condition when;
};

extern const struct call calls[];
extern const size_t call_count;

/* The highest number that has been looked at. Any call beyond it may do anything. */
enum { LAST_KNOWN_CALL = 469 };

/* The call with a number, or NULL. */
const struct call *call_find(uint32_t number);

#endif
