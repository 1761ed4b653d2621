/* Every kernel that this processor can run gives the sums that xxh128sum does. */
#include "store/xxh.h"
#include "tap.h"

static void check_kernel(const struct xxh_kernel *kernel, const char *name, struct span text)
{
	static const char wanted[] = "a8c6f6af8b424e943abf11a9c254691f";
	struct xxh_state state;

	is(xxh_hex(kernel->of(span_of(""))).text, "99aa06d3014798d86001c324468d497f", name);
	is(xxh_hex(kernel->of(text)).text, wanted, name);
	kernel->begin(&state);
	for (size_t len = 1; text.len; len *= 3) {
		struct span piece = { .data = text.data, .len = SMALLER(len, text.len) };

		kernel->add(&state, piece);
		text = span_after(text, piece.len);
	}
	is(xxh_hex(kernel->end(&state)).text, wanted, name);
}

int main(void)
{
	struct buf text = { 0 }; /* the output of seq 10000 */

	for (int i = 1; i <= 10000; i++)
		buf_format(&text, "%d\n", i);
	check_kernel(&xxh_kernel_plain, "plain", buf_span(&text));
#ifdef GTS_X86_KERNELS
	if (__builtin_cpu_supports("avx2"))
		check_kernel(&xxh_kernel_avx2, "AVX2", buf_span(&text));
	if (__builtin_cpu_supports("avx512f"))
		check_kernel(&xxh_kernel_avx512, "AVX-512", buf_span(&text));
#endif
	buf_free(&text);
	return finish();
}
