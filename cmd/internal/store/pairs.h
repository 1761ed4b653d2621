/*
 * The data of a key: names with values, in order. A list of pairs is a buf or span in the wire
 * encoding, so lists are joined by appending, and an entry stores one as it is.
 */
#ifndef GTS_STORE_PAIRS_H
#define GTS_STORE_PAIRS_H

#include "base/buf.h"
#include "store/sha.h"

struct pair {
	struct span name, value;
};

/* Append a pair whose name is kind followed by subject. */
void pairs_put(struct buf *pairs, const char *kind, struct span subject, struct span value);

/* The same for a plain name and value. */
void pairs_add(struct buf *pairs, const char *name, const char *value);

/* Take the next pair. False at the end, where wire_done() tells whether the list was whole. */
bool pairs_next(struct wire *in, struct pair *pair);

/* Append the pairs as compact JSON. */
void pairs_json(struct buf *out, struct span pairs);

/* The data sum: the SHA-1 of the JSON. */
struct gts_sum pairs_sum(struct span pairs);

#endif
