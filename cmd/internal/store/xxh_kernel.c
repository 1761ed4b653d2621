#include "store/xxh.h"

#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#ifndef KERNEL
#define KERNEL xxh_kernel_plain
#endif

enum { ALIGNMENT = 64 };

_Static_assert(sizeof(XXH3_state_t) + ALIGNMENT <= sizeof(struct xxh_state), "too little room");

/* Aligning here lets callers keep a state anywhere, the heap included. */
static XXH3_state_t *inside(struct xxh_state *state)
{
	return (void *)(state->room + (-(uintptr_t)state->room & (ALIGNMENT - 1)));
}

static struct xxh canonical(XXH128_hash_t value)
{
	XXH128_canonical_t ordered;
	struct xxh hash;

	XXH128_canonicalFromHash(&ordered, value);
	memcpy(hash.bytes, ordered.digest, sizeof hash.bytes);
	return hash;
}

static void begin(struct xxh_state *state)
{
	XXH3_INITSTATE(inside(state));
	XXH3_128bits_reset(inside(state));
}

static void add(struct xxh_state *state, struct span bytes)
{
	XXH3_128bits_update(inside(state), bytes.data, bytes.len);
}

static struct xxh end(struct xxh_state *state)
{
	return canonical(XXH3_128bits_digest(inside(state)));
}

static struct xxh of(struct span bytes)
{
	return canonical(XXH3_128bits(bytes.data, bytes.len));
}

const struct xxh_kernel KERNEL = { .begin = begin, .add = add, .end = end, .of = of };
