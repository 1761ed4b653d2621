/* HMAC-SHA-256, which signs both our records and the requests to S3. */
#include "aws.h"

static struct sha256 padded_sum(struct span key, char pad, struct span message)
{
	struct sha_state state;
	char block[64];

	for (size_t i = 0; i < sizeof block; i++)
		block[i] = (char)(pad ^ (i < key.len ? key.data[i] : 0));
	sha256_begin(&state);
	sha_add(&state, span_from(block, sizeof block));
	sha_add(&state, message);
	return sha256_end(&state);
}

struct sha256 hmac_sha256(struct span secret, struct span message)
{
	struct sha256 shortened = sha256_of(secret);
	struct span key = secret.len > 64 ? SUM_SPAN(shortened) : secret;
	struct sha256 inner = padded_sum(key, 0x36, message);

	return padded_sum(key, 0x5c, SUM_SPAN(inner));
}
