/* --stale and --warm: the same miss, in a process that nobody waits for. */
#ifndef GTS_RUN_REFRESH_H
#define GTS_RUN_REFRESH_H

#include "run/run.h"

/* Run the command in the background, unless that is being done. */
void refresh(struct run *run);

#endif
