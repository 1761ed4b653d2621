/*
 * The order in which a restore puts its items in place.
 *
 * It is the order in which the real run finished them, so that a stamp never comes before the
 * files that it stands for. A declared file comes after the other files, since it is the one that
 * make goes by. A directory comes right after the last thing in it.
 */
#ifndef GTS_RUN_SCHEDULE_H
#define GTS_RUN_SCHEDULE_H

#include "run/plan.h"

#define NO_ITEM SIZE_MAX

/* Items are given by their positions in the record. */
struct schedule {
	size_t *order; /* a path that lies in two outputs is here once */
	size_t len;
	size_t *parents; /* for each item, the directory that it is in; or NO_ITEM */
	size_t *trees;   /* for each item, the topmost new directory that it is or is in; or NO_ITEM
			  */
	size_t *next_in_tree; /* a list of the items of each such tree, from its top to NO_ITEM */
};

/* schedule_free() must follow. */
void schedule_make(struct schedule *schedule, const struct plan *plan);
void schedule_free(struct schedule *schedule);

#endif
