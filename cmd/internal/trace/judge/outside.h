/* Calls that reach beyond files: to the network, to other processes and to the kernel. */
#ifndef GTS_TRACE_OUTSIDE_H
#define GTS_TRACE_OUTSIDE_H

#include "trace/judge/locate.h"

/* Note what such a call is about to do. call is NULL if it is not known. */
void observe_outside(const struct observer *observer, const struct call *call);

#endif
