/* The stat memo: notes that map the stamps of settled files to the hashes of their contents. */
#ifndef GTS_KEY_MEMO_H
#define GTS_KEY_MEMO_H

#include "key/file.h"
#include "store/cache.h"
#include "store/sha.h"

/* Give wanted files the hashes that a memo has. False if it lacks that of a settled one. */
bool memo_recall(struct cache *cache, struct gts_sum id, struct file *files, size_t count);

/* Replace a memo with what is known of the settled files among these, if anything. */
void memo_store(struct cache *cache, struct gts_sum id, const struct file *files, size_t count);

/* The name of the memo for one file alone. */
struct gts_sum memo_id(const char *kind, const struct stamp *stamp);

#endif
