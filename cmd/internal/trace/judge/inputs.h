/* The inputs of a settled model: which aspects of each path the result rests on. */
#ifndef GTS_TRACE_INPUTS_H
#define GTS_TRACE_INPUTS_H

#include "trace/judge/model.h"

/* Add them to the report. */
void inputs_report(struct model *model);

#endif
