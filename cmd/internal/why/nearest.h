/* Finding the stored run that a miss came closest to. */
#ifndef GTS_WHY_NEAREST_H
#define GTS_WHY_NEAREST_H

#include "run/run.h"
#include "store/pairs.h"

/* Comparing two lists of pairs. The caller frees the items of what is returned. */

struct fact {
	struct pair pair;
	size_t nth;      /* among those of its name, as arguments are */
	bool discovered; /* it is there only if the run got as far as reading it */
};

struct facts {
	struct fact *items;
	size_t len, cap;
};

/* One of the two may be NULL. */
struct difference {
	const struct fact *old, *new;
};

struct differences {
	struct difference *items;
	size_t len, cap;
};

/* Sort pairs into facts, which borrow from them. Those after a run's input count as discovered. */
struct facts facts_of(struct span pairs);

/* What has another value in one list, or is in only one; a discovered fact only if they are
 * complete. */
struct differences facts_compare(const struct facts *old, const struct facts *new, bool complete);

/* The newer fact of a difference, or else the older. */
const struct fact *facts_either(struct difference difference);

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
