/* The library's sums in the terms of the commands, and SHA-256 for the names of blobs. */
#ifndef GTS_STORE_SHA_H
#define GTS_STORE_SHA_H

#include "base/buf.h"
#include "gts-cache.h"

#include <openssl/evp.h>
#include <openssl/sha.h>

/* The bytes of a sum of any kind, which must be an lvalue. */
#define SUM_SPAN(sum) span_from((const char *)(sum).bytes, sizeof(sum).bytes)

/* These cannot fail, but for want of memory. */
struct gts_sum sum_of(struct span bytes);
struct gts_sum sum_finish(struct gts_hasher *hasher);
struct gts_id sum_id(struct gts_sum input_sum, struct gts_sum data_sum);
bool sum_equal(struct gts_sum a, struct gts_sum b);

struct sha256 {
	uint8_t bytes[32];
};

/* In lower-case hex. */
struct sha_hex {
	char text[65];
};

/* A SHA-256 being computed. Every begin needs its end. */
struct sha_state {
#if defined(OPENSSL_NO_DEPRECATED_3_0) || defined(GTS_EVP)
#define SHA_THROUGH_EVP
	EVP_MD_CTX *evp;
#else
	SHA256_CTX sha256;
#endif
};

/* Sum bytes in pieces, or at once; compare sums; print one. */
void sha256_begin(struct sha_state *state);
void sha_add(struct sha_state *state, struct span bytes);
struct sha256 sha256_end(struct sha_state *state);
struct sha256 sha256_of(struct span bytes);
bool sha256_equal(struct sha256 a, struct sha256 b);
struct sha_hex sha256_hex(struct sha256 sum);

#endif
