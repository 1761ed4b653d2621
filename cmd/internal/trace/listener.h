/*
 * Running a command under a seccomp filter that pauses it at each call of interest.
 * We only watch: every call is then let through unchanged.
 */
#ifndef GTS_TRACE_LISTENER_H
#define GTS_TRACE_LISTENER_H

#include "base/buf.h"
#include "base/child.h"

/* A call at which a thread is waiting. */
struct stop {
	uint64_t id;
	pid_t thread;
	bool native; /* it is made through this machine's own ABI */
	uint32_t number;
	uint64_t args[6];
};

/*
 * Start the child under the instructions from filter.h, and return its pid or -1. If it cannot be
 * traced it runs all the same, with *listener at -1 and errno saying why. With preloads, LD_PRELOAD
 * is then unset for it. Call signals_watch() first.
 */
pid_t listener_start(const struct child *child, struct span filter, bool preloads, int *listener);

/* Wait for a stop. False if a signal came first, or the thread has gone. */
bool listener_take(int listener, struct stop *stop);

/* An argument of the call, counting from 1; argument 0 is always zero. */
uint64_t stop_argument(const struct stop *stop, unsigned number);

/* Let the call go ahead. False if the thread has stopped waiting, as after a signal. */
bool listener_release(int listener, const struct stop *stop);

/* End the call with a result of our own. */
void listener_answer(int listener, const struct stop *stop, int64_t result);

/* Leave a detached process to let through the calls of whatever is still running. */
void listener_abandon(int listener);

#endif
