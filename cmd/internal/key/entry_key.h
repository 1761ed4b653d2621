/* The whole key of an entry: what was known beforehand, the input, and the state of a manifest. */
#ifndef GTS_KEY_ENTRY_KEY_H
#define GTS_KEY_ENTRY_KEY_H

#include "key/input.h"

/* Zeroed means not set. The caller frees pairs. */
struct entry_key {
	struct buf pairs;
	size_t before_manifest; /* how many bytes of those come before a manifest's */
	struct gts_id id;
	enum input_use use;
	nanos newest; /* the latest mtime among the files of the manifest */
};

/* Set or replace a key, from the pairs of a struct key, an input, and the pairs of a manifest. */
void entry_key_set(struct entry_key *key, struct span known, const struct input_id *input,
		   struct span discovered);

/* The name of the hint that holds the manifests for an input, and of the lock for running on it. */
struct gts_sum entry_key_stem(struct span known, const struct input_id *input);

#endif
