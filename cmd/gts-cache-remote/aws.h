/* The settings for S3, from the environment or the files in ~/.aws; and signing its requests. */
#ifndef GTS_REMOTE_AWS_H
#define GTS_REMOTE_AWS_H

#include "base/buf.h"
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

/* HMAC-SHA-256, as in RFC 2104. */

/* The code for a message under a secret of any length. */
struct sha256 hmac_sha256(struct span secret, struct span message);

/*
 * A profile in the shared files of the AWS tools, ~/.aws/credentials and ~/.aws/config.
 *
 * A file has sections of "name = value" lines. A name without a value opens a block, which holds
 * the lines after it that are indented further. Case does not matter in the names of properties.
 * Sections of one name are merged, and the last value wins.
 */

struct profile {
	const char *name;
	const char *variable; /* the one that chose it, or NULL */
	struct buf credentials, config;
};

/* Choose the profile and read both files, which need not exist. profile_free() must follow. */
void profile_read(struct profile *profile);
void profile_free(struct profile *profile);

/* Whether either file has a section for it. */
bool profile_exists(const struct profile *profile);

/* Append the value of a property, by preference from the credentials. False if there is none. */
bool profile_find(const struct profile *profile, const char *name, struct buf *value);

/* Append the value, if there is one, of a property in a block of the profile itself. */
void profile_find_in_block(const struct profile *profile, const char *block, const char *name,
			   struct buf *value);

/*
 * Append the value, if there is one, of a property in a service's block of the profile's services
 * section. False if the profile names a section that does not exist.
 */
bool profile_find_for_service(const struct profile *profile, const char *service, const char *name,
			      struct buf *value, struct buf *why);

#endif
