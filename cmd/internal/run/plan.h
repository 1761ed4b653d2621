/*
 * Comparing the items of a record with what is on disk, and deciding what a restore must do.
 * Planning changes no output, and finds every reason why the restore should not be tried.
 */
#ifndef GTS_RUN_PLAN_H
#define GTS_RUN_PLAN_H

#include "key/key.h"
#include "run/path_locks.h"
#include "store/record.h"

struct plan_options {
	bool hardlinks; /* link files to their blobs where that can be done */
	bool exact;     /* remove from a produced directory what the record does not hold */
};

struct plan {
	const struct record *record;
	const struct layout *layout;
	struct cache *cache;
	struct plan_options options;

	struct strvec bases; /* the path of each slot; a traced run's last is its root */
	struct files now;    /* for each item, what is in its place */
	bool *stale;         /* for each item, whether it must be repaired */
	size_t repairs;      /* how many of those there are, with the extras */
	struct strvec extras;

	struct buf *rewritten; /* for each item, its text if it is a depfile that names another
				  checkout or source */
	nanos *kept_times;     /* for each item with TIME_KEPT, that of its source */

	const struct path_lock **locks; /* for each item, the lock on its path or NULL */
	bool lacks_lock;                /* one of the command's locks is PATH_LOCK_TO_COME */
};

/*
 * Plan for a replay to fds, and check the blobs that are needed. This notes in the locks which of
 * them are on outputs. plan_free() must follow.
 */
bool plan_make(struct plan *plan, const struct record *record, const struct key *key,
	       struct cache *cache, struct plan_options options, const int fds[STREAM_COUNT],
	       struct path_locks *locks, struct buf *why);

/* Release a plan that was made, or is zeroed. */
void plan_free(struct plan *plan);

/* Whether an item belongs to what a tracer found, and not to a declared output. */
bool plan_is_traced(const struct plan *plan, const struct item *item);

/* Look again at the place of a file or a link: whether it now has what the item has. */
bool plan_is_right_now(const struct plan *plan, size_t at);

/* Open the directory that holds an item, through no link that lies within its slot. */
int plan_open_parent(const struct plan *plan, const struct item *item);

#endif
