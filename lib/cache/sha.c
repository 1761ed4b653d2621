/*
 * The low-level calls are deprecated, but EVP takes longer to start than a whole hit may take.
 * They use the processor's SHA instructions all the same.
 */
#define OPENSSL_SUPPRESS_DEPRECATED
#include "cache/sha.h"

#include "base/hex.h"
#include "base/mem.h"

#if SHA_THROUGH_EVP

static void begin(struct sha_state *state, bool wide)
{
	state->wide = wide;
	state->evp = EVP_MD_CTX_new();
	if (!state->evp || !EVP_DigestInit_ex(state->evp, wide ? EVP_sha256() : EVP_sha1(), NULL))
		mem_failed();
}

void sha_add(struct sha_state *state, struct span bytes)
{
	if (!EVP_DigestUpdate(state->evp, bytes.data, bytes.len))
		mem_failed();
}

static void end(struct sha_state *state, uint8_t *sum)
{
	if (!EVP_DigestFinal_ex(state->evp, sum, NULL))
		mem_failed();
	EVP_MD_CTX_free(state->evp);
}

#else

static void begin(struct sha_state *state, bool wide)
{
	state->wide = wide;
	if (wide)
		SHA256_Init(&state->sha256);
	else
		SHA1_Init(&state->sha1);
}

void sha_add(struct sha_state *state, struct span bytes)
{
	if (state->wide)
		SHA256_Update(&state->sha256, bytes.data, bytes.len);
	else
		SHA1_Update(&state->sha1, bytes.data, bytes.len);
}

static void end(struct sha_state *state, uint8_t *sum)
{
	if (state->wide)
		SHA256_Final(sum, &state->sha256);
	else
		SHA1_Final(sum, &state->sha1);
}

#endif

void sha1_begin(struct sha_state *state)
{
	begin(state, false);
}

void sha256_begin(struct sha_state *state)
{
	begin(state, true);
}

struct sha1 sha1_end(struct sha_state *state)
{
	struct sha1 sum;

	end(state, sum.bytes);
	return sum;
}

struct sha256 sha256_end(struct sha_state *state)
{
	struct sha256 sum;

	end(state, sum.bytes);
	return sum;
}

struct sha1 sha1_of(struct span bytes)
{
	struct sha_state state;

	sha1_begin(&state);
	sha_add(&state, bytes);
	return sha1_end(&state);
}

struct sha256 sha256_of(struct span bytes)
{
	struct sha_state state;

	sha256_begin(&state);
	sha_add(&state, bytes);
	return sha256_end(&state);
}

bool sha1_equal(struct sha1 a, struct sha1 b)
{
	return span_equal(SUM_SPAN(a), SUM_SPAN(b));
}

bool sha256_equal(struct sha256 a, struct sha256 b)
{
	return span_equal(SUM_SPAN(a), SUM_SPAN(b));
}

struct sha_hex sha1_hex(struct sha1 sum)
{
	struct sha_hex hex;

	hex_encode(hex.text, sum.bytes, sizeof sum.bytes);
	return hex;
}

struct sha_hex sha256_hex(struct sha256 sum)
{
	struct sha_hex hex;

	hex_encode(hex.text, sum.bytes, sizeof sum.bytes);
	return hex;
}
