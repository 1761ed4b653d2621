/* lib/sum.c says why the deprecated calls are preferred. */
#define OPENSSL_SUPPRESS_DEPRECATED
#include "store/sha.h"

#include "base/mem.h"
#include "base/quote.h"

static void require(bool ok)
{
	if (!ok)
		mem_failed();
}

struct gts_sum sum_of(struct span bytes)
{
	struct gts_sum sum;

	require(gts_sum_bytes(bytes.data, bytes.len, &sum) == GTS_OK);
	return sum;
}

struct gts_sum sum_finish(struct gts_hasher *hasher)
{
	struct gts_sum sum;

	require(gts_hasher_finish(hasher, &sum) == GTS_OK);
	return sum;
}

struct gts_id sum_id(struct gts_sum input_sum, struct gts_sum data_sum)
{
	struct gts_id id = { .input_sum = input_sum, .data_sum = data_sum };

	require(gts_make_key(&id) == GTS_OK);
	return id;
}

bool sum_equal(struct gts_sum a, struct gts_sum b)
{
	return span_equal(SUM_SPAN(a), SUM_SPAN(b));
}

#ifdef SHA_THROUGH_EVP
void sha256_begin(struct sha_state *state)
{
	state->evp = EVP_MD_CTX_new();
	require(state->evp && EVP_DigestInit_ex(state->evp, EVP_sha256(), NULL));
}

void sha_add(struct sha_state *state, struct span bytes)
{
	require(EVP_DigestUpdate(state->evp, bytes.data, bytes.len));
}

struct sha256 sha256_end(struct sha_state *state)
{
	struct sha256 sum;

	require(EVP_DigestFinal_ex(state->evp, sum.bytes, NULL));
	EVP_MD_CTX_free(state->evp);
	return sum;
}
#else
void sha256_begin(struct sha_state *state)
{
	SHA256_Init(&state->sha256);
}

void sha_add(struct sha_state *state, struct span bytes)
{
	SHA256_Update(&state->sha256, bytes.data, bytes.len);
}

struct sha256 sha256_end(struct sha_state *state)
{
	struct sha256 sum;

	SHA256_Final(sum.bytes, &state->sha256);
	return sum;
}
#endif

struct sha256 sha256_of(struct span bytes)
{
	struct sha_state state;

	sha256_begin(&state);
	sha_add(&state, bytes);
	return sha256_end(&state);
}

bool sha256_equal(struct sha256 a, struct sha256 b)
{
	return span_equal(SUM_SPAN(a), SUM_SPAN(b));
}

struct sha_hex sha256_hex(struct sha256 sum)
{
	struct sha_hex hex;

	hex_encode(hex.text, sum.bytes, sizeof sum.bytes);
	return hex;
}
