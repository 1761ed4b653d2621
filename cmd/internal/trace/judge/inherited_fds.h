/* Files, pipes and terminals that the command is handed already open, beyond its three streams. */
#ifndef GTS_TRACE_INHERITED_FDS_H
#define GTS_TRACE_INHERITED_FDS_H

#include "trace/judge/model.h"

struct inherited_fd {
	int fd;
	uint64_t device, inode;
};

/* Zeroed means empty. The caller frees items. */
struct inherited_fds {
	struct inherited_fd *items;
	size_t len, cap;
};

/*
 * List those that a child would get; and input, as its standard input, unless that is -1.
 * /dev/null and make's job tokens do not count.
 */
void inherited_fds_list(struct inherited_fds *all, int input);

/*
 * If the input is /dev/null, open one to hand on in its place, which can be told from any that the
 * command opens for itself. Otherwise -1.
 */
int inherited_fds_mark_input(int input);

/* A thread is about to use a descriptor. If that is one of them, the report is incomplete. */
void inherited_fds_check(const struct inherited_fds *all, struct model *model, pid_t thread,
			 int fd);

#endif
