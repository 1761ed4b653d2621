/* Following a path as the kernel will, and noting each link that decides the way. */
#ifndef GTS_TRACE_RESOLVE_H
#define GTS_TRACE_RESOLVE_H

#include "trace/judge/model.h"

/* What a call means to do. */
enum intent {
	INTENT_LOOK,
	INTENT_READ,
	INTENT_WRITE,
};

struct route {
	pid_t thread;      /* or 0 if it is not waiting for us */
	const char *start; /* an absolute path free of links, for a path that is relative */
	const char *path;
	bool follow; /* a link in the last component */
	enum intent intent;
	enum program_kind by;
	bool sizes_itself; /* by the trait of that name */
};

/* Where a path led. With no node, it is no file on disk, or cannot be followed. */
struct destination {
	struct node *node;
	struct node *blocker;    /* a missing directory on the way, at which the call must fail */
	bool through_descriptor; /* the path went through one of the thread's */
	int descriptor;
};

struct destination resolve(struct model *model, const struct route *route);

#endif
