/* Searching outputs for the path of --root, which ties them to one checkout. */
#ifndef GTS_RUN_MENTION_H
#define GTS_RUN_MENTION_H

#include "run/collect.h"

/* Whether any has it, as debugging information may. The depfile is left out: it gets rewritten. */
bool mention_of_root(const struct layout *layout, const struct collection *collection);

#endif
