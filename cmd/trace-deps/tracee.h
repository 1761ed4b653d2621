/* Looking into a thread that is waiting at a stop. */
#ifndef GTS_TRACE_DEPS_TRACEE_H
#define GTS_TRACE_DEPS_TRACEE_H

#include "base/buf.h"

/* Copy bytes from, or to, its memory. EFAULT means that its own call will fail as well. */
bool tracee_read(pid_t thread, uint64_t address, void *data, size_t len);
bool tracee_write(pid_t thread, uint64_t address, const void *data, size_t len);

/* Append the path at an address. */
bool tracee_path(pid_t thread, uint64_t address, struct buf *path);

/* Append where a link below /proc/THREAD leads, such as "cwd" or "fd/3". */
bool tracee_link(pid_t thread, const char *name, struct buf *target);

/* Whether such a target is a path that still exists, and not a pipe or a removed file. */
bool tracee_link_is_path(const struct buf *target);

/* Whether the thread belongs to a compiler, an assembler or a linker. */
bool tracee_is_toolchain(pid_t thread);

#endif
