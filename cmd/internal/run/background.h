/* Moving a run into a process that nobody waits for, for --stale and --warm. */
#ifndef GTS_RUN_BACKGROUND_H
#define GTS_RUN_BACKGROUND_H

#include "run/spool.h"

/*
 * Fork such a process, which has /dev/null for its output, and return true in it. It holds on to
 * a stream only if that is still open. A file gets an offset of its own.
 */
bool background_enter(struct cache *cache, struct input *input, const struct spool *spool,
		      bool keep_stream);

#endif
