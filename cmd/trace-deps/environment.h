/* The variables and facts that a settled model rests on. */
#ifndef GTS_TRACE_DEPS_ENVIRONMENT_H
#define GTS_TRACE_DEPS_ENVIRONMENT_H

#include "model.h"

/* Add them to the report. */
void environment_report(struct model *model);

#endif
