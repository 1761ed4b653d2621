/*
 * Notes: the checksummed files under memo/ and hints/. Losing one costs time, or at worst another
 * audit. So one that is missing or damaged reads as absent, and a failure to write is not reported.
 */
#ifndef GTS_STORE_NOTE_H
#define GTS_STORE_NOTE_H

#include "base/buf.h"
#include "store/cache.h"
#include "store/sha.h"

/* The name of the note of some kind about some subject. */
struct gts_sum note_id(const char *kind, struct span subject);

/* Replace the contents of out with those of a note, or with nothing. */
bool note_read(struct cache *cache, enum cache_folder folder, struct gts_sum id, struct buf *out);

/* Write a note, if the cache is being written. */
void note_write(struct cache *cache, enum cache_folder folder, struct gts_sum id, struct span text);

/* Hints: the notes under hints/ that list a few alternatives, the newest first. */

enum { HINT_ALTERNATIVES = 8 };

/* Put an alternative first in a list of them, which is wire byte strings. True if it changed. */
bool hint_merge(struct buf *list, struct span alternative);

/* The same for a hint in the cache. */
void hint_add(struct cache *cache, struct gts_sum id, struct span alternative);

/* Take the next of the hints that a record carries. False at their end. */
bool hint_next(struct wire *hints, struct gts_sum *id, struct span *alternative);

/* Add each hint that a record carries. */
void hint_add_all(struct cache *cache, struct span hints);

/*
 * Recent entries: hints that list the latest ones of a program and of a command line, so that --why
 * need not read them all.
 */

/* Note an entry that was stored under these pairs. */
void recent_add(struct cache *cache, struct span pairs, struct gts_sum key);

/* Append, as wire bytes, the keys that were noted for pairs like these. */
void recent_list(struct cache *cache, struct span pairs, struct buf *keys);

#endif
