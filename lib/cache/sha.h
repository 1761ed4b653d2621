/* SHA-1 for the three sums of an entry, and SHA-256 for the names of blobs, from libcrypto. */
#ifndef GTS_CACHE_SHA_H
#define GTS_CACHE_SHA_H

#include "base/buf.h"

#include <openssl/evp.h>
#include <openssl/sha.h>

#if defined(OPENSSL_NO_DEPRECATED_3_0) || defined(GTS_EVP)
#define SHA_THROUGH_EVP 1
#else
#define SHA_THROUGH_EVP 0
#endif

struct sha1 {
	uint8_t bytes[20];
};

struct sha256 {
	uint8_t bytes[32];
};

/* Either sum in lower-case hex. */
struct sha_hex {
	char text[65];
};

/* A sum being computed. Every begin needs its end. */
struct sha_state {
	bool wide;
#if SHA_THROUGH_EVP
	EVP_MD_CTX *evp;
#else
	SHA_CTX sha1;
	SHA256_CTX sha256;
#endif
};

/* Sum bytes in pieces. */
void sha1_begin(struct sha_state *state);
void sha256_begin(struct sha_state *state);
void sha_add(struct sha_state *state, struct span bytes);
struct sha1 sha1_end(struct sha_state *state);
struct sha256 sha256_end(struct sha_state *state);

/* Sum bytes at once. */
struct sha1 sha1_of(struct span bytes);
struct sha256 sha256_of(struct span bytes);

/* Compare sums, and print them. */
bool sha1_equal(struct sha1 a, struct sha1 b);
bool sha256_equal(struct sha256 a, struct sha256 b);
struct sha_hex sha1_hex(struct sha1 sum);
struct sha_hex sha256_hex(struct sha256 sum);

/* The bytes of a sum of any kind, which must be an lvalue. */
#define SUM_SPAN(sum) ((struct span){ (const char *)(sum).bytes, sizeof(sum).bytes })

#endif
