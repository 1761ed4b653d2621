/* Following a path as the kernel will, and noting each link and dead end that decides the way. */
#ifndef GTS_TRACE_DEPS_RESOLVE_H
#define GTS_TRACE_DEPS_RESOLVE_H

#include "model.h"

/* What a call means to do, which matters for paths that lead into /proc and /sys. */
enum intent {
	INTENT_LOOK,
	INTENT_READ,
	INTENT_WRITE,
};

struct route {
	pid_t thread;
	const char *start; /* an absolute path free of links, for a path that is relative */
	const char *path;
	bool follow; /* a link in the last component */
	enum intent intent;
};

/* The node that a path names. NULL if the call must fail before that, or it is no file on disk. */
struct node *resolve(struct model *model, const struct route *route);

#endif
