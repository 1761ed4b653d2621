/*
 * Notes: the checksummed files under memo/ and hints/. Losing one costs only time, so one that
 * is missing or damaged reads as absent, and a failure to write one is not reported.
 */
#ifndef GTS_CACHE_NOTE_H
#define GTS_CACHE_NOTE_H

#include "base/wire.h"
#include "cache/cache.h"
#include "cache/sha.h"

/* The name of the note of some kind about some subject. */
struct sha1 note_id(const char *kind, struct span subject);

/* Replace the contents of out with those of a note, or with nothing. */
bool note_read(struct cache *cache, enum cache_folder folder, struct sha1 id, struct buf *out);

/* Write a note, if the cache is being written. */
void note_write(struct cache *cache, enum cache_folder folder, struct sha1 id, struct span text);

#endif
