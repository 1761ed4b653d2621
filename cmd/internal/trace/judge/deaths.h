/*
 * Noticing that a signal from outside has killed a process of the run, as the kernel does when
 * memory is short. A shell hides that, where it befalls an early stage of a pipeline.
 *
 * Only a parent learns how its child ended. The preloaded library passes that on. For a parent
 * without the library we ask the kernel, which keeps the answer from Linux 6.15 on.
 */
#ifndef GTS_TRACE_DEATHS_H
#define GTS_TRACE_DEATHS_H

#include "trace/judge/model.h"

struct watched_child {
	pid_t pid;
	int handle; /* a pidfd */
};

/* Children that a parent without the library has waited for. Zeroed means empty. */
struct watched_children {
	struct watched_child *items;
	size_t len, cap;
};

/* Note that a thread of the run sends a signal to a process of the run. */
void deaths_note_sent(struct model *model, pid_t sender, pid_t target, int signal);

/* Note that a signal has killed a process, whose id is 0 if it is not known. */
void deaths_note(struct model *model, pid_t pid, int signal);

/* A thread is about to wait for the child which, or for any if that is not above 0. */
void deaths_watch(struct watched_children *children, struct model *model, pid_t thread,
		  pid_t which);

/* Note the deaths among the children that have been collected by now. */
void deaths_collect(struct watched_children *children, struct model *model);

/* Release the list. */
void deaths_free(struct watched_children *children);

#endif
