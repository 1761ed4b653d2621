/* What the files of trace.so share. It runs inside other people's programs. */
#ifndef GTS_PRELOAD_PRELOAD_H
#define GTS_PRELOAD_PRELOAD_H

#include "launch.h"
#include "protocol.h"

#define ALIAS(name, function) \
	__asm__(".globl " #name "\n.type " #name ", @function\n.set " #name ", " #function)

/* The setting that loads this library, as LD_PRELOAD=PATH; or "" if it is not to be passed on. */
const char *preload_setting(void);

/* Ask the tracer one of the questions in protocol.h. */
long preload_ask(enum tracer_question question, long first, long second);

/* Whether calls can go through the gate and be logged. */
bool preload_has_log(void);

/* Make a system call through the gate. Returns as the kernel does, with an error below zero. */
long preload_call(long number, long a, long b, long c, long d, long e);

/* A call that is over. */
struct logged_call {
	enum log_operation operation;
	enum log_outcome outcome;
	const char *start, *path;
	int flags;
	uint64_t device, inode;
};

/* Make sure of room for one call. If that succeeds, preload_leave_log() must follow. */
bool preload_enter_log(void);
void preload_leave_log(void);

/* Log a call in that room. */
void preload_log(const struct logged_call *call);

/* Tell the tracer of an operation that is about no path. False if it does not listen. */
bool preload_tell(enum log_operation operation, const char *text);

#endif
