/* Marks: notes that a step could not be stored, so that it is not traced again and again. */
#ifndef GTS_BUILD_CACHED_MARK_H
#define GTS_BUILD_CACHED_MARK_H

#include "run/run.h"

/* Zeroed means none. The caller frees reason. */
struct mark {
	enum outlook outlook;
	nanos took;
	struct buf reason;
};

/* The name of the mark for a step. */
struct gts_sum mark_id(const struct key *key, const struct run_options *options);

/* Read a mark that is still in force; write one. */
bool mark_read(struct cache *cache, struct gts_sum id, struct mark *mark);
void mark_write(struct cache *cache, struct gts_sum id, const struct run_summary *run, nanos took);

/* Drop a mark if its step has now taken so much longer that it must have done other work. */
void mark_review(struct cache *cache, struct gts_sum id, const struct mark *mark, nanos took);

#endif
