/* xxh-kernel.c is compiled once for each vector unit. Only xxh.c and its test choose among them. */
#ifndef GTS_STORE_XXH_KERNEL_H
#define GTS_STORE_XXH_KERNEL_H

#include "base/buf.h"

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

#endif
