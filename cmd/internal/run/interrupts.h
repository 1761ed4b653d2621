/*
 * Putting off INT, TERM, HUP and QUIT while there is something on disk that must not be left
 * behind. Holds nest, and a signal takes effect when the last one is released.
 */
#ifndef GTS_RUN_INTERRUPTS_H
#define GTS_RUN_INTERRUPTS_H

#include "base/sys.h"

/* Both keep errno. */
void interrupts_hold(void);
void interrupts_release(void);

/* Whether one of those signals is waiting for the release. */
bool interrupts_pending(void);

#endif
