/* XXH3-128, for the contents of files, with the widest vector unit that the processor has. */
#ifndef GTS_CACHE_XXH_H
#define GTS_CACHE_XXH_H

#include "base/io.h"

/* In the canonical order, as xxh128sum prints it. */
struct xxh {
	uint8_t bytes[16];
};

struct xxh_hex {
	char text[33];
};

/* A hash being computed. It must stay where it is from begin to end, and needs no clean-up. */
struct xxh_state {
	unsigned char room[704];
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
