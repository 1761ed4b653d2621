/* From the arguments of a call to the nodes that they name. */
#ifndef GTS_TRACE_LOCATE_H
#define GTS_TRACE_LOCATE_H

#include "trace/judge/inherited_fds.h"
#include "trace/judge/listener.h"
#include "trace/judge/processes.h"
#include "trace/judge/resolve.h"
#include "trace/watch/calls.h"

/* A call that is being judged. */
struct observer {
	struct model *model;
	const struct inherited_fds *inherited;
	struct program *program;
	const struct stop *stop; /* or NULL if the call comes from the log, and is over */
};

/* A path as a call gave it, with the directory at which it starts if it is relative. */
struct given_path {
	struct buf start, path;
};

/* Pass on whether a look into the thread succeeded. If it was refused, the report is incomplete. */
bool could_see(const struct observer *observer, bool succeeded);

/* Fill in where a path starts: at one of the thread's descriptors, or at AT_FDCWD. */
bool locate_start(const struct observer *observer, int dir, struct given_path *given);

/* Fill an empty path from a stop's arguments. False if it names nothing new. */
bool locate_argument(const struct observer *observer, struct path_args args, enum intent intent,
		     struct given_path *given);
void given_path_free(struct given_path *given);

/* Follow such a path. */
struct destination locate(const struct observer *observer, const struct given_path *given,
			  bool follow, enum intent intent);

#endif
