/* What each stop means for the model. */
#ifndef GTS_TRACE_OBSERVE_H
#define GTS_TRACE_OBSERVE_H

#include "trace/judge/locate.h"

/* Note what a call is about to do. The thread must still be waiting. call is NULL if not known. */
void observe(const struct observer *observer, const struct call *call);

#endif
