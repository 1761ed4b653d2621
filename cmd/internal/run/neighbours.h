/*
 * Inputs that lie near a checkout, but outside it. A command may have worked out the absolute path
 * of one from its own place, as with "$(dirname "$PWD")/sdk". In another checkout it would then use
 * another file, so the result must rest on that one too.
 */
#ifndef GTS_RUN_NEIGHBOURS_H
#define GTS_RUN_NEIGHBOURS_H

#include "deps/manifest.h"
#include "key/layout.h"

/* If an input is such a file, add what stands in its place as seen from any checkout. */
void neighbours_add(struct manifest *manifest, const struct layout *layout,
		    const struct dep *input);

#endif
