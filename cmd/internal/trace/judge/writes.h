/* What it means for the model that a program tries to change a path. */
#ifndef GTS_TRACE_WRITES_H
#define GTS_TRACE_WRITES_H

#include "trace/judge/locate.h"

/* Opening to write or to create, with the arguments of open(). */
void writes_open(const struct observer *observer, const struct given_path *given, uint64_t flags,
		 uint64_t mode);

/* Any other call that changes what is at its first path. */
void writes_call(const struct observer *observer, const struct call *call,
		 const struct given_path *given);

/* An attempt to make something at a path, which fails if anything is there. */
void writes_make(const struct observer *observer, const struct given_path *given,
		 bool is_directory);

#endif
