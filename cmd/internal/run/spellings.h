/* The forms in which an output may show a path or a time. */
#ifndef GTS_RUN_SPELLINGS_H
#define GTS_RUN_SPELLINGS_H

#include "deps/manifest.h"
#include "run/output_search.h"

/* Seek a path, which may be NULL: as it stands, escaped, wide, in base64, and cut into
 * instructions. */
void spellings_seek_path(struct output_search *search, const char *path);

/* Seek the times of inputs that have DEP_TIMES: in seconds, and as dates. */
void spellings_seek_times(struct output_search *search, const struct manifest *timed);

#endif
