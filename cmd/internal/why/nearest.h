/* Finding the stored run that a miss came closest to. */
#ifndef GTS_WHY_NEAREST_H
#define GTS_WHY_NEAREST_H

#include "run/run.h"
#include "why/facts.h"

struct comparison {
	struct entry entry;
	struct buf pairs; /* of this run, for the inputs of that entry where they are known */
	struct facts theirs, ours;
	struct differences found;
};

/* Fill a comparison, or return false if the command is new. Free it either way. */
bool nearest_find(const struct run_summary *run, struct comparison *nearest);
void nearest_free(struct comparison *comparison);

#endif
