/* The outputs of a settled model: whether an entry can give each back, and with what time. */
#ifndef GTS_TRACE_OUTPUTS_H
#define GTS_TRACE_OUTPUTS_H

#include "trace/judge/model.h"

/* Add them to the report. An input whose time was copied to an output comes to rest on that. */
void outputs_report(struct model *model);

#endif
