/* The settings for S3, from the environment or the files in ~/.aws; and signing its requests. */
#ifndef GTS_REMOTE_AWS_H
#define GTS_REMOTE_AWS_H

#include "base/strvec.h"
#include "store/sha.h"

/* Each is empty if it is not set, but for the region. */
struct aws {
	struct buf key_id, secret, token, region, endpoint, ca_bundle;
};

/* Fill zeroed settings. False if they contradict themselves. aws_free() must follow. */
bool aws_configure(struct aws *aws, struct buf *why);
void aws_free(struct aws *aws);

/* Append the URL of "BUCKET" or "BUCKET/PREFIX". */
void aws_add_base(struct buf *url, const struct aws *aws, const char *bucket);

/* Append the header lines for a request, with a signature of version 4 if there are credentials. */
void aws_sign(const struct aws *aws, const char *method, const char *url, struct sha256 body,
	      struct strvec *headers);

#endif
