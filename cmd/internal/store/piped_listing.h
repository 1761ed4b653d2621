/*
 * Telling a listing on standard input from a pipe that merely happens to be there.
 *
 * `gts-cache list ... | gts-cache purge`, with its - forgotten, would empty the cache. Yet scripts
 * also run purge on pipes that are idle, closed, or hold something else.
 */
#ifndef GTS_STORE_PIPED_LISTING_H
#define GTS_STORE_PIPED_LISTING_H

#include "base/clock.h"

/* Mark a pipe on standard output, so that even a slow or empty listing is known for one. */
void piped_listing_mark(void);

/* Whether standard input has that mark, or begins like a listing. Nothing is consumed. */
bool piped_listing_detect(nanos patience);

#endif
