/* HMAC-SHA-256, as in RFC 2104. */
#ifndef GTS_REMOTE_HMAC_H
#define GTS_REMOTE_HMAC_H

#include "store/sha.h"

/* The code for a message under a secret of any length. */
struct sha256 hmac_sha256(struct span secret, struct span message);

#endif
