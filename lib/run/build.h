/* The miss: running and recording the command. run_build() is these two, with a turn between. */
#ifndef GTS_RUN_BUILD_H
#define GTS_RUN_BUILD_H

#include "run/run.h"

/* Settle the verdict as a miss or as uncached. False, with the reason, if nothing may be stored. */
bool build_may_store(struct run *run);

/* Run the command. If there is nothing to record or relay, that is left to run_exec(). */
void build_execute(struct run *run, bool storing);

#endif
