/* --why: what sets a run apart from the nearest earlier one. */
#ifndef GTS_RUN_CACHED_WHY_H
#define GTS_RUN_CACHED_WHY_H

#include "run/run.h"

/* Say on standard error why the run did not hit, if it did not. */
void why_explain(const struct run *run);

#endif
