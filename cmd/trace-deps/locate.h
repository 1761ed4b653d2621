/* From the arguments of a stopped call to the nodes that they name. NULL if they name none. */
#ifndef GTS_TRACE_DEPS_LOCATE_H
#define GTS_TRACE_DEPS_LOCATE_H

#include "calls.h"
#include "listener.h"
#include "resolve.h"

struct observer {
	struct model *model;
	int listener;
	const struct stop *stop;
	pid_t known_thread; /* the last to be asked whether it is a compiler, and the answer */
	bool toolchain;
};

/* Pass on whether a look into the thread succeeded. If it was refused, the report is incomplete. */
bool could_see(struct observer *observer, bool succeeded);

/* The node for a path that starts at one of the thread's descriptors, or at AT_FDCWD. */
struct node *locate_path(struct observer *observer, int dir, const char *path, bool follow,
			 enum intent intent);

/* The same for a path that is among the call's arguments. */
struct node *locate(struct observer *observer, struct path_args args, bool follow,
		    enum intent intent);

#endif
