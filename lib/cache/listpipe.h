/*
 * Telling a listing on standard input from a pipe that merely happens to be there.
 *
 * `gts-cache list ... | gts-cache purge`, with its - forgotten, would empty the cache. Yet scripts
 * also run purge on pipes that are idle, closed, or hold something else.
 */
#ifndef GTS_CACHE_LISTPIPE_H
#define GTS_CACHE_LISTPIPE_H

#include "base/clock.h"

/* Mark a pipe on standard output, so that even a slow or empty listing is known for one. */
void listpipe_mark(void);

/* Whether standard input has that mark, or begins like a listing. Nothing is consumed. */
bool listpipe_detect(nanos patience);

#endif
