/*
 * The passes of a table that the tool has since contradicted, kept in a note. The shared cache may
 * still hold them, and each pull would bring them back.
 */
#ifndef GTS_XARGS_CACHED_REVOKED_H
#define GTS_XARGS_CACHED_REVOKED_H

#include "pass_table.h"
#include "store/cache.h"

/* Revoke the stored passes that the note for a table's key lists. True if there were any. */
bool revoked_apply(struct cache *cache, struct gts_sum key, struct pass_table *table);

/* Add the table's revoked passes to the note, and take out those that the tool has given anew. */
void revoked_save(struct cache *cache, struct gts_sum key, const struct pass_table *table);

#endif
