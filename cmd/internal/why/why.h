/* --why: what sets a run apart from the nearest earlier one. */
#ifndef GTS_WHY_WHY_H
#define GTS_WHY_WHY_H

#include "run/run.h"

/* Name the declared inputs that do not exist, but for those that some lines have called so. */
void why_name_missing(const struct run_summary *run, const struct strvec *lines);

/* Append a line for each difference between two lists of pairs, of which the key has made the
 * newer. */
void why_compare(const struct key *key, struct cache *cache, struct span old, struct span new,
		 struct strvec *lines);

/* Print lines as causes, up to ten. */
void why_print(const struct strvec *lines);

enum miss_kind {
	MISS_OF_KNOWN_COMMAND,
	MISS_OF_NEW_COMMAND, /* no stored run has the same arguments */
};

/* Append a line for each cause of a miss. */
enum miss_kind why_causes(const struct run_summary *run, struct strvec *lines);

/* Say on standard error why the run did not hit, if it did not. */
void why_explain(const struct run_summary *run);

#endif
