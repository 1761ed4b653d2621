/*
 * Notes: the checksummed files under memo/ and hints/. Losing one costs time, or at worst another
 * audit. So one that is missing or damaged reads as absent, and a failure to write is not reported.
 */
#ifndef GTS_STORE_NOTE_H
#define GTS_STORE_NOTE_H

#include "base/wire.h"
#include "store/cache.h"
#include "store/sha.h"

/* The name of the note of some kind about some subject. */
struct gts_sum note_id(const char *kind, struct span subject);

/* Replace the contents of out with those of a note, or with nothing. */
bool note_read(struct cache *cache, enum cache_folder folder, struct gts_sum id, struct buf *out);

/* Write a note, if the cache is being written. */
void note_write(struct cache *cache, enum cache_folder folder, struct gts_sum id, struct span text);

#endif
