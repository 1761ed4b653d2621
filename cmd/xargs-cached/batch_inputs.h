/* What of the trace of a batch its passes rest on: all but its own files, and the machine's
 * accidents. */
#ifndef GTS_XARGS_CACHED_BATCH_INPUTS_H
#define GTS_XARGS_CACHED_BATCH_INPUTS_H

#include "trace/judge/report.h"

struct batch_inputs {
	struct manifest
		read; /* files whose content is yet to be hashed, and must not have changed */
	struct manifest other;
};

/* Fill empty inputs. members has the paths of the batch, free of links. */
void batch_inputs_find(struct batch_inputs *inputs, const struct layout *layout,
		       struct report *report, struct strvec *members);
void batch_inputs_free(struct batch_inputs *inputs);

#endif
