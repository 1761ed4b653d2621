/* Searching outputs for the path of --root, which ties them to one checkout. */
#ifndef GTS_RUN_ROOT_SEARCH_H
#define GTS_RUN_ROOT_SEARCH_H

#include "run/collect.h"

/* Whether any has it, as debugging information may. The depfile is left out: it gets rewritten. */
bool root_search_outputs(const struct layout *layout, const struct collection *collection);

#endif
