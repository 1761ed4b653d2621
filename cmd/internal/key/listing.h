/* The names in a directory, in any order, reduced to the state that a key holds. */
#ifndef GTS_KEY_LISTING_H
#define GTS_KEY_LISTING_H

#include "base/dir.h"
#include "base/strvec.h"
#include "store/xxh.h"

/* Zeroed means none. */
struct listing {
	struct xxh sum;
};

/* Put a name into a listing, unless it is missing or excluded. dir is as place_local() gives. */
void listing_add(struct listing *listing, const struct strvec *excludes, const char *dir,
		 struct dir_item item);

/* Append the state of a listing. */
void listing_describe(struct buf *state, const struct listing *listing);

#endif
