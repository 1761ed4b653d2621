/* Running under trace-deps, and turning its report into inputs and outputs. */
#ifndef GTS_RUN_TRACED_H
#define GTS_RUN_TRACED_H

#include "run/collect.h"
#include "trace/judge/report.h"

/* Append the name and the options of a tracer that reports to a descriptor. */
void traced_argv(const struct layout *layout, int report_fd, struct strvec *argv);

/* Add the inputs of a report to a manifest, with their paths as a key has them. */
void traced_inputs(const struct layout *layout, const struct manifest *reported,
		   struct manifest *manifest);

/* Whether all its outputs lie where an entry can put them back. */
bool traced_in_reach(const struct layout *layout, const struct report *report, struct buf *why);

/* For --try-trace: drop what an entry cannot give back, and what only a time limit would allow. */
void traced_drop_unfit(const struct layout *layout, struct report *report);

/* Add its outputs, and give all outputs their times and hard links. */
bool traced_outputs(const struct layout *layout, struct report *report,
		    struct collection *collection, struct buf *why);

#endif
