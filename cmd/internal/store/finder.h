/*
 * Finding the rows of an array by name. Lists mostly come in the order that they had before, so
 * the row after the last one found is tried first, and an index is built only when that fails.
 * The array may grow between searches.
 */
#ifndef GTS_STORE_FINDER_H
#define GTS_STORE_FINDER_H

#include "base/buf.h"
#include "base/index.h"

/* Embed this as the first member of what holds the rows. Zeroed means that none is known yet. */
struct finder {
	struct index index;
	size_t next;
};

/* Gives the name of a row. */
typedef struct span finder_name(const struct finder *finder, size_t position);

/* The position of a name among count rows, or count if it is not there. */
size_t finder_find(struct finder *finder, finder_name *name_at, size_t count, struct span name);

/* Release a finder, and leave it zeroed. */
void finder_free(struct finder *finder);

#endif
