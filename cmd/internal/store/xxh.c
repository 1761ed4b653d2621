#include "store/xxh.h"

#include "base/quote.h"

#include <string.h>

#ifdef GTS_X86_KERNELS
/* glibc has asked the processor already. Asking again is slow in a virtual machine. */
#if __has_include(<sys/platform/x86.h>)
#include <sys/platform/x86.h>
#define HAS_AVX512 CPU_FEATURE_ACTIVE(AVX512F)
#define HAS_AVX2 CPU_FEATURE_ACTIVE(AVX2)
#else
#define HAS_AVX512 __builtin_cpu_supports("avx512f")
#define HAS_AVX2 __builtin_cpu_supports("avx2")
#endif
#endif

/* XXH3 uses no vectors for inputs up to this long. */
enum { SHORT_INPUT = 240 };

static const struct xxh_kernel *best(void)
{
#ifdef GTS_X86_KERNELS
	if (HAS_AVX512)
		return &xxh_kernel_avx512;
	if (HAS_AVX2)
		return &xxh_kernel_avx2;
#endif
	return &xxh_kernel_plain;
}

void xxh_begin(struct xxh_state *state)
{
	best()->begin(state);
}

void xxh_add(struct xxh_state *state, struct span bytes)
{
	best()->add(state, bytes);
}

struct xxh xxh_end(struct xxh_state *state)
{
	return best()->end(state);
}

struct xxh xxh_of(struct span bytes)
{
	return (bytes.len > SHORT_INPUT ? best() : &xxh_kernel_plain)->of(bytes);
}

static bool take(struct sink *sink, struct span bytes)
{
	struct xxh_sink *hasher = (struct xxh_sink *)sink;

	xxh_add(&hasher->state, bytes);
	hasher->size += bytes.len;
	return true;
}

void xxh_sink_begin(struct xxh_sink *hasher)
{
	hasher->sink.take = take;
	hasher->size = 0;
	xxh_begin(&hasher->state);
}

bool xxh_equal(struct xxh a, struct xxh b)
{
	return memcmp(a.bytes, b.bytes, sizeof a.bytes) == 0;
}

struct xxh_hex xxh_hex(struct xxh hash)
{
	struct xxh_hex hex;

	hex_encode(hex.text, hash.bytes, sizeof hash.bytes);
	return hex;
}

uint32_t xxh_short(struct xxh hash)
{
	uint32_t part;

	memcpy(&part, hash.bytes, sizeof part);
	return part;
}

uint32_t xxh_string(const char *text)
{
	return xxh_short(xxh_of(span_of(text)));
}
