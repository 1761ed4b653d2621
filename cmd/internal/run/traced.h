/* Running under trace-deps, and turning its report into inputs and outputs. */
#ifndef GTS_RUN_TRACED_H
#define GTS_RUN_TRACED_H

#include "run/collect.h"
#include "run/report.h"

/* Append the start of a command line that traces a command, and reports to a descriptor. */
void traced_argv(const struct layout *layout, int report_fd, struct strvec *argv);

/* Add the inputs of a report to a manifest, with their paths as a key has them. */
void traced_inputs(const struct layout *layout, const struct manifest *reported,
		   struct manifest *manifest);

/* Add its outputs, and give all outputs their times and hard links. False if one is out of reach.
 */
bool traced_outputs(const struct layout *layout, struct report *report,
		    struct collection *collection, struct buf *why);

#endif
