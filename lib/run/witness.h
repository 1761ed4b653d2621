/*
 * Nothing tells a process whether a signal was sent to it or to its group. So a second process,
 * the witness, sits in the group with every signal blocked, and is asked if it has one too.
 */
#ifndef GTS_RUN_WITNESS_H
#define GTS_RUN_WITNESS_H

#include "base/sys.h"

/* Start the witness. Every signal must be blocked meanwhile. */
void witness_call(void);

/* Whether a signal has reached the group; false if there is no witness. Safe in a handler. */
bool witness_saw(int signal);

/* End the witness, and wait for it; or, in a forked process, leave it to the parent. */
void witness_dismiss(void);
void witness_forget(void);

#endif
