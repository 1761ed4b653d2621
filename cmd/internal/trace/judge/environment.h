/* The variables and facts that a settled model rests on. */
#ifndef GTS_TRACE_ENVIRONMENT_H
#define GTS_TRACE_ENVIRONMENT_H

#include "trace/judge/model.h"

/* Add them to the report. */
void environment_report(struct model *model);

#endif
