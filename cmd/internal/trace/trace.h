/* Running a command to its end under the tracer. */
#ifndef GTS_TRACE_TRACE_H
#define GTS_TRACE_TRACE_H

#include "base/child.h"
#include "trace/model.h"

/*
 * Run the child and conclude the model. Where it cannot be traced there is one warning, and the
 * report is incomplete. False, with errno, if it could not be started at all.
 */
bool trace(struct model *model, const struct child *child, struct ending *ending);

#endif
