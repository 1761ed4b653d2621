/* After the command: comparing each node with what is on disk, and drawing up the report. */
#ifndef GTS_TRACE_CONCLUDE_H
#define GTS_TRACE_CONCLUDE_H

#include "trace/judge/model.h"

/* Set the last members of each node, and fill in the model's report. */
void conclude(struct model *model);

#endif
