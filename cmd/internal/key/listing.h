/* The names in a directory, in any order, reduced to the state that a key holds. */
#ifndef GTS_KEY_LISTING_H
#define GTS_KEY_LISTING_H

#include "base/strvec.h"
#include "key/aspect.h"

/* Set the first three members, and zero the last. */
struct listing {
	enum input_aspect aspect;
	const struct strvec *excludes;
	const char *dir; /* as place_local() gives it */
	struct xxh sum;
};

/* Put a name into a listing, unless it is missing, excluded or of no concern to its aspect. */
void listing_add(struct listing *listing, struct dir_item item);

/* Append the state of a listing. */
void listing_describe(struct buf *state, const struct listing *listing);

/* Whether a name is one under which tools keep their caches within a project. */
bool listing_is_tool_cache(const char *name);

#endif
