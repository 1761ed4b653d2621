/* What a server says beside its status, when it refuses something. */
#ifndef GTS_REMOTE_REPLY_H
#define GTS_REMOTE_REPLY_H

#include "aws.h"

/* Zeroed means empty. */
struct reply {
	struct buf body, region;
};

/* Take a header line; a piece of a body that is not wanted. */
void reply_take_header(struct reply *reply, struct span line);
void reply_take_body(struct reply *reply, struct span bytes);

/* Append what would help to understand a status from S3. No text of the server's gets through but
 * plain words. */
void reply_explain(struct buf *message, const struct reply *reply, long status,
		   const struct aws *aws);

/* Release a reply, and leave it empty. */
void reply_free(struct reply *reply);

#endif
