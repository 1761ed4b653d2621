/* The seccomp filter that pauses a thread at each of the calls in calls.c. */
#ifndef GTS_TRACE_FILTER_H
#define GTS_TRACE_FILTER_H

#include "trace/judge/inherited_fds.h"

#ifdef __x86_64__
#define NATIVE_ARCH AUDIT_ARCH_X86_64
#else
#define NATIVE_ARCH AUDIT_ARCH_AARCH64
#endif

/* What decides which of the optional stops are made. */
struct filter_needs {
	const struct inherited_fds *inherited;
	bool has_gate;     /* the preloaded library's calls are let through */
	bool has_terminal; /* on standard input */
	bool watches_waits;
	bool has_file_like_pipes;
};

/* Append its instructions. */
void filter_build(struct buf *program, const struct filter_needs *needs);

#endif
