/* Turning what a run revealed, in its depfile or to the tracer, into inputs and outputs. */
#ifndef GTS_RUN_DISCOVER_H
#define GTS_RUN_DISCOVER_H

#include "key/manifest.h"
#include "run/collect.h"

/*
 * Add the inputs and variables in the depfile, which the command must have written, and unless
 * there is a tracer its further targets too.
 */
bool discover_depfile(const struct layout *layout, struct since *since, struct manifest *manifest,
		      struct collection *collection, struct buf *why);

/* Append the command line that traces the layout's command, and reports to a descriptor. */
void discover_tracer_argv(const struct layout *layout, int report_fd, struct strvec *argv);

/* Add the inputs and outputs of a report. If more than files mattered, volatility says what. */
bool discover_trace(const struct layout *layout, int report_fd, struct manifest *manifest,
		    struct collection *collection, struct buf *volatility, struct buf *why);

#endif
