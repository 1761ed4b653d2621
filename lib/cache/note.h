/*
 * Notes: the checksummed files under memo/ and hints/. Losing one costs only time, so one that
 * is missing or damaged reads as absent, and a failure to write one is not reported.
 *
 * A hint is a note that lists a few alternatives, the newest first.
 */
#ifndef GTS_CACHE_NOTE_H
#define GTS_CACHE_NOTE_H

#include "base/wire.h"
#include "cache/cache.h"
#include "cache/sha.h"

enum { HINT_ALTERNATIVES = 8 };

/* The name of the note of some kind about some subject. */
struct sha1 note_id(const char *kind, struct span subject);

/* Replace the contents of out with those of a note, or with nothing. */
bool note_read(struct cache *cache, enum cache_folder folder, struct sha1 id, struct buf *out);

/* Write a note, if the cache is being written. */
void note_write(struct cache *cache, enum cache_folder folder, struct sha1 id, struct span text);

/* Put an alternative first in a list of them, which is wire byte strings. True if it changed. */
bool hint_merge(struct buf *list, struct span alternative);

/* The same for a hint in the cache. */
void hint_add(struct cache *cache, struct sha1 id, struct span alternative);

/* Take the next of the hints that a record carries. False at their end. */
bool hint_next(struct wire *hints, struct sha1 *id, struct span *alternative);

/* Add each hint that a record carries. */
void hint_add_all(struct cache *cache, struct span hints);

#endif
