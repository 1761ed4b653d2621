/*
 * Running a command under a seccomp filter that pauses it at each call of interest.
 * Nearly every call is then let through unchanged; trace.c has the exceptions.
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
	uint64_t address; /* of the instruction after the call */
	uint64_t args[6];
};

/* Call this first, and before signals_watch(). False if memory is short. */
bool listener_prepare(void);

/*
 * Start the child under the instructions from filter.h, and return its pid or -1. If it cannot be
 * traced it runs all the same, with *listener at -1 and errno saying why. Otherwise it gets
 * preload, unless that is NULL, as LD_PRELOAD. Call signals_watch() first.
 */
pid_t listener_start(const struct child *child, struct span filter, const char *preload,
		     int *listener);

/* Whether the kernel is of this version or a later one. */
bool listener_kernel_is_from(long major, long minor);

/* Wait for a stop. False if a signal came first, or the thread has gone. */
bool listener_take(int listener, struct stop *stop);

/* An argument of the call, counting from 1; argument 0 is always zero. */
uint64_t stop_argument(const struct stop *stop, unsigned number);

/* Let the call go ahead. False if the thread has stopped waiting, as after a signal. */
bool listener_release(int listener, const struct stop *stop);

/* End the call with a result of our own. One below zero is an errno. */
void listener_answer(int listener, const struct stop *stop, int64_t result);

/* Give a waiting thread a copy of our descriptor. Returns its number there, or -1. */
int listener_give(int listener, const struct stop *stop, int fd, int flags);

/* Leave a detached process to let through the calls of whatever is still running. */
void listener_abandon(int listener);

#endif
