/* XXH3-128, for the contents of files, with the widest vector unit that the processor has. */
#ifndef GTS_STORE_XXH_H
#define GTS_STORE_XXH_H

#include "base/io.h"
#include "store/xxh_kernel.h"

struct xxh_hex {
	char text[33];
};

/* Hash bytes in pieces. */
void xxh_begin(struct xxh_state *state);
void xxh_add(struct xxh_state *state, struct span bytes);
struct xxh xxh_end(struct xxh_state *state);

/* Hash bytes at once. */
struct xxh xxh_of(struct span bytes);

/* A sink that hashes and counts what it is given. */
struct xxh_sink {
	struct sink sink;
	struct xxh_state state;
	uint64_t size;
};

void xxh_sink_begin(struct xxh_sink *hasher);

/* Compare hashes, and print one. */
bool xxh_equal(struct xxh a, struct xxh b);
struct xxh_hex xxh_hex(struct xxh hash);

/* Enough of a hash, and a hash of a string, for base/index.h. */
uint32_t xxh_short(struct xxh hash);
uint32_t xxh_string(const char *text);

#endif
