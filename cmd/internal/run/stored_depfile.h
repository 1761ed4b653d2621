/* A depfile in an entry: whether it may be given back, and with which paths. */
#ifndef GTS_RUN_STORED_DEPFILE_H
#define GTS_RUN_STORED_DEPFILE_H

#include "key/layout.h"
#include "store/record.h"

/*
 * If the record's names differ from these, which key_names() gave, fill rewritten with the item's
 * text for this run. False if the entry must not be used.
 */
bool stored_depfile_review(const struct record *record, const struct item *item,
			   const struct layout *layout, struct cache *cache, struct span names,
			   struct buf *rewritten, struct buf *why);

#endif
