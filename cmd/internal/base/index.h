/*
 * A hash table that finds positions in an array which the caller keeps. It stores hashes alone,
 * so the caller compares each candidate:
 *
 *	struct index_probe probe = index_probe(&index, hash);
 *
 *	while (index_next(&probe))
 *		if (same(array[probe.position], wanted))
 *			...
 */
#ifndef GTS_BASE_INDEX_H
#define GTS_BASE_INDEX_H

#include "base/sys.h"

struct index_slot {
	uint32_t hash;
	uint32_t after; /* the position plus one, or 0 in an empty slot */
};

/* Zeroed means empty. */
struct index {
	struct index_slot *slots;
	size_t len, cap;
};

struct index_probe {
	const struct index *index;
	uint32_t hash;
	size_t slot;
	size_t position;
};

/* Make room for count positions in all, to spare growing in steps. */
void index_reserve(struct index *index, size_t count);

/* Record a position. This ends any probe. */
void index_add(struct index *index, uint32_t hash, size_t position);

/* Start a search; step to the next position that was added with that hash. */
struct index_probe index_probe(const struct index *index, uint32_t hash);
bool index_next(struct index_probe *probe);

/* Release the table and leave it empty. */
void index_free(struct index *index);

#endif
