/*
 * Where tools keep caches and logs for themselves. What a run writes there is neither an input nor
 * an output. What it only reads there is an input like any other.
 */
#ifndef GTS_TRACE_BOOKKEEPING_H
#define GTS_TRACE_BOOKKEEPING_H

#include "base/strvec.h"

/* Append the places that the environment gives, free of links as far as they exist. */
void bookkeeping_find_caches(struct strvec *found);

/* Whether a path lies in such a place, given whether its parent does. tmp is TMPDIR, or NULL. */
bool bookkeeping_covers(const char *path, bool parent_is_covered, const struct strvec *found,
			const char *tmp);

/* Whether a name looks as if mkstemp() or its like had made it up. */
bool bookkeeping_looks_made_up(const char *name);

/* Whether a path is in a cache of compiled code that its runtime checks against the source. */
bool bookkeeping_is_checked(const char *path);

#endif
