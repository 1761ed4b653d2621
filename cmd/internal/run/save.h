/* Writing a storable result into the cache: its blobs, its entry, and the hints that lead to it. */
#ifndef GTS_RUN_SAVE_H
#define GTS_RUN_SAVE_H

#include "run/storable.h"

/* False, with the reason and a warning, if the cache would not take it. */
bool save_result(const struct execution *execution, struct recording *recording,
		 const struct findings *findings, struct buf *why);

#endif
