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
long preload_ask(int question, const char *path);

/* Whether calls can go through the gate and be logged. */
bool preload_has_log(void);

/* Make a system call through the gate. Returns as the kernel does, with an error below zero. */
long preload_call(long number, long a, long b, long c, long d, long e);

/* Log a call that is over. */
void preload_log(enum log_operation operation, const char *start, const char *path, int flags,
		 long result);

#endif
