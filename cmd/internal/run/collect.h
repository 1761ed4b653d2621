/*
 * Gathering what a run left on disk into the items of a record.
 *
 * Call collect_prepare() before the command starts. Afterwards collect_outputs() and
 * collect_path() list what there is, and collect_store() puts the contents into blobs.
 */
#ifndef GTS_RUN_COLLECT_H
#define GTS_RUN_COLLECT_H

#include "base/index.h"
#include "deps/files.h"
#include "key/key.h"
#include "store/record.h"

/* Zeroed means empty. */
struct collection {
	struct files old; /* the declared outputs and all within them, before the run */
	struct index old_index;
	struct items items;
	struct files sources; /* where each item is */
	struct strvec strings;
	uint64_t size;
};

/*
 * Note how the outputs stand. Any that may be a hard link to a blob, as with hardlinks set any
 * read-only file may, is swapped for a writable copy, so that the command cannot harm the blob.
 */
void collect_prepare(struct collection *collection, const struct layout *layout, bool hardlinks);

/* List the declared outputs, and what an edit in place has removed. why names any trouble. */
bool collect_outputs(struct collection *collection, const struct key *key, struct buf *why);

/* List an output that only the depfile names. */
bool collect_target(struct collection *collection, uint32_t slot, const char *path,
		    const struct run_start *start, struct buf *why);

/* Whether an examined file is among the declared outputs, and still as it was before the run. */
bool collect_is_untouched(const struct collection *collection, const struct file *file);

/* List one path, below base, for a slot. One that does not exist is listed as removed. */
bool collect_path(struct collection *collection, uint32_t slot, const char *base, const char *path,
		  struct buf *why);

/* A copy of a string that lasts as long as the collection. */
const char *collect_keep(struct collection *collection, const char *text);

/* Store the content of each file. */
bool collect_store(struct collection *collection, struct cache *cache, struct buf *why);

/* Give each item its turn. Items that were finished at the same time share one. */
void collect_number_turns(struct collection *collection);

/* Touch the outputs that the command left older than its newest input, so that make is content. */
void collect_freshen(const struct collection *collection, nanos newest);

/* Release a collection. */
void collect_free(struct collection *collection);

#endif
