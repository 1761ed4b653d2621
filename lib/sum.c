/*
 * OpenSSL's low-level calls are deprecated, but EVP takes longer to start than a whole hit may
 * take. They use the processor's SHA instructions all the same.
 */
#define OPENSSL_SUPPRESS_DEPRECATED
#include "private.h"

#include <openssl/evp.h>
#include <openssl/sha.h>
#include <stdlib.h>

#if defined(OPENSSL_NO_DEPRECATED_3_0) || defined(GTS_EVP)
struct gts_hasher {
	bool ok;
	EVP_MD_CTX *evp;
};

static void begin(struct gts_hasher *hasher)
{
	hasher->evp = EVP_MD_CTX_new();
	hasher->ok = hasher->evp && EVP_DigestInit_ex(hasher->evp, EVP_sha1(), NULL);
}

void gts_hasher_add(struct gts_hasher *hasher, const void *bytes, size_t size)
{
	if (hasher)
		hasher->ok = hasher->ok && EVP_DigestUpdate(hasher->evp, bytes, size);
}

static bool end(struct gts_hasher *hasher, struct gts_sum *sum)
{
	bool ok = hasher->ok && EVP_DigestFinal_ex(hasher->evp, sum->bytes, NULL);

	EVP_MD_CTX_free(hasher->evp);
	return ok;
}
#else
struct gts_hasher {
	SHA_CTX sha1;
};

static void begin(struct gts_hasher *hasher)
{
	SHA1_Init(&hasher->sha1);
}

void gts_hasher_add(struct gts_hasher *hasher, const void *bytes, size_t size)
{
	if (hasher)
		SHA1_Update(&hasher->sha1, bytes, size);
}

static bool end(struct gts_hasher *hasher, struct gts_sum *sum)
{
	return SHA1_Final(sum->bytes, &hasher->sha1);
}
#endif

struct gts_hasher *gts_hasher_new(void)
{
	struct gts_hasher *hasher = malloc(sizeof *hasher);

	if (hasher)
		begin(hasher);
	return hasher;
}

enum gts_result gts_hasher_finish(struct gts_hasher *hasher, struct gts_sum *sum)
{
	bool ok = hasher && end(hasher, sum);

	free(hasher);
	return ok ? GTS_OK : fail_with(ENOMEM);
}

enum gts_result gts_sum_bytes(const void *bytes, size_t size, struct gts_sum *sum)
{
	struct gts_hasher hasher;

	begin(&hasher);
	gts_hasher_add(&hasher, bytes, size);
	return end(&hasher, sum) ? GTS_OK : fail_with(ENOMEM);
}

enum gts_result gts_make_key(struct gts_id *id)
{
	const struct gts_sum both[] = { id->input_sum, id->data_sum };

	return gts_sum_bytes(both, sizeof both, &id->key);
}

struct gts_hex gts_sum_hex(struct gts_sum sum)
{
	static const char digits[] = "0123456789abcdef";
	struct gts_hex hex = { .text = "" };

	for (size_t i = 0; i < sizeof sum.bytes; i++) {
		hex.text[2 * i] = digits[sum.bytes[i] >> 4];
		hex.text[2 * i + 1] = digits[sum.bytes[i] & 15];
	}
	return hex;
}
