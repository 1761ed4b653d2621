/* xxh-kernel.c is compiled once for each vector unit. Only xxh.c and its test choose among them. */
#ifndef GTS_CACHE_XXH_KERNEL_H
#define GTS_CACHE_XXH_KERNEL_H

#include "cache/xxh.h"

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
