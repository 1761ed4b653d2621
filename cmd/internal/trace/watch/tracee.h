/* Looking into a thread that is waiting at a stop. */
#ifndef GTS_TRACE_TRACEE_H
#define GTS_TRACE_TRACEE_H

#include "base/buf.h"

#include <sys/stat.h>

/* Copy bytes from its memory. EFAULT means that its own call will fail as well. */
bool tracee_read(pid_t thread, uint64_t address, void *data, size_t len);

/* Copy bytes to its memory. */
bool tracee_write(pid_t thread, uint64_t address, struct span bytes);

/* Append the path at an address. */
bool tracee_path(pid_t thread, uint64_t address, struct buf *path);

/* Append where a link below /proc/THREAD leads, such as "cwd" or "fd/3". */
bool tracee_link(pid_t thread, const char *name, struct buf *target);

/* Whether such a target is a path that still exists, and not a pipe or a removed file. */
bool tracee_link_is_path(const struct buf *target);

/* Append a file below /proc/THREAD, such as "cmdline". */
bool tracee_file(pid_t thread, const char *name, struct buf *text);

/* Examine what one of its descriptors is open on. */
bool tracee_stat(pid_t thread, int fd, struct stat *st);

/* The process that a thread belongs to. */
pid_t tracee_process(pid_t thread);

/* Whether a variable was in its environment when it started. */
bool tracee_has_variable(pid_t thread, const char *name);

/*
 * Making a thread that waits in an exec run another file. Seize it, give it the descriptor, and
 * interrupt it; then end the call with any result, and redirect it. That always lets go of it.
 */
struct redirection {
	uint64_t address; /* of the stop */
	int program;      /* the thread's descriptor, or -1 to only let go */
	uint64_t empty_string, argv, environment;
};

bool tracee_seize(pid_t thread);
void tracee_interrupt(pid_t thread);
void tracee_redirect(pid_t thread, const struct redirection *to);

#endif
