/*
 * A profile in the shared files of the AWS tools, ~/.aws/credentials and ~/.aws/config.
 *
 * A file has sections of "name = value" lines. A name without a value opens a block, which holds
 * the lines after it that are indented further. Case does not matter in the names of properties.
 * Sections of one name are merged, and the last value wins.
 */
#ifndef GTS_REMOTE_PROFILE_H
#define GTS_REMOTE_PROFILE_H

#include "base/buf.h"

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
