/* What each stop means for the model. */
#ifndef GTS_TRACE_OBSERVE_H
#define GTS_TRACE_OBSERVE_H

#include "calls.h"
#include "listener.h"
#include "model.h"

struct observer {
	struct model *model;
	int listener;
	const struct stop *stop;
	pid_t known_thread; /* the last to be asked whether it is a compiler, and the answer */
	bool toolchain;
};

/* Note what a call is about to do. The thread must still be waiting. */
void observe(struct observer *observer, const struct stop *stop);

/* The part of that for calls that reach beyond files. call is NULL if it is not known. */
void observe_outside(struct observer *observer, const struct call *call);

#endif
