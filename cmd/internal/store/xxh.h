/* XXH3-128, for the contents of files, with the widest vector unit that the processor has. */
#ifndef GTS_STORE_XXH_H
#define GTS_STORE_XXH_H

#include "base/buf.h"
#include "base/io.h"

/* xxh_kernel.c is compiled once for each vector unit. Only xxh.c and its test choose among them. */

/* In the canonical order, as xxh128sum prints it. */
struct xxh {
	uint8_t bytes[16];
};

/* A hash being computed. It must stay where it is from begin to end, and needs no clean-up. */
struct xxh_state {
	unsigned char room[704];
};

struct xxh_kernel {
	void (*begin)(struct xxh_state *state);
	void (*add)(struct xxh_state *state, struct span bytes);
	struct xxh (*end)(struct xxh_state *state);
	struct xxh (*of)(struct span bytes);
};

/* What the compiler's default target gives: SSE2 on x86-64, NEON on AArch64. */
extern const struct xxh_kernel xxh_kernel_plain;

/* These exist where GTS_X86_KERNELS is defined. */
extern const struct xxh_kernel xxh_kernel_avx2, xxh_kernel_avx512;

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
