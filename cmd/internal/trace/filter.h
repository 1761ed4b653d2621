/* The seccomp filter that pauses a thread at each of the calls in calls.c. */
#ifndef GTS_TRACE_FILTER_H
#define GTS_TRACE_FILTER_H

#include "trace/inherited_fds.h"

#ifdef __x86_64__
#define NATIVE_ARCH AUDIT_ARCH_X86_64
#else
#define NATIVE_ARCH AUDIT_ARCH_AARCH64
#endif

/* Append its instructions. With has_gate, it lets the preloaded library's calls through. */
void filter_build(struct buf *program, const struct inherited_fds *inherited, bool has_gate);

#endif
