/* Turning what a run revealed in its depfile into inputs and outputs. */
#ifndef GTS_RUN_DISCOVER_H
#define GTS_RUN_DISCOVER_H

#include "deps/manifest.h"
#include "run/collect.h"

/*
 * Add the inputs and variables in the depfile, which the command must have written, and unless
 * a tracer has found them its further targets too.
 */
bool discover_depfile(const struct layout *layout, struct run_start *start, bool traced,
		      struct manifest *manifest, struct collection *collection, struct buf *why);

#endif
