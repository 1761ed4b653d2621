/*
 * What we keep under /ac/: an ActionResult of the Bazel remote execution API, in protobuf.
 *
 * Its first output file is the payload, which is an entry or a hint. The others are the entry's
 * blobs, named so that a server keeps them as long as the record. A signature, if there is one,
 * is the rest of the payload's path.
 */
#ifndef GTS_REMOTE_ACTION_H
#define GTS_REMOTE_ACTION_H

#include "store/record.h"

#define ACTION_LIMIT (256 * MIB)

enum payload_kind {
	PAYLOAD_ENTRY,
	PAYLOAD_HINT,
};

struct action {
	struct sha256 payload;
	uint64_t size;
	bool is_signed;
	struct sha256 signature;
};

/* The name under /ac/ for an entry's key or a hint's name. */
struct sha256 action_name(enum payload_kind kind, struct gts_sum id);

/* The action for a payload under a name, signed unless the secret is empty. */
struct action action_for(struct sha256 name, struct span payload, struct span secret);

/* Whether an action carries the right signature for a name. */
bool action_is_authentic(const struct action *action, struct sha256 name, struct span secret);

/* Append the encoding of an action, with the blobs of a record, which may be NULL. */
void action_encode(struct buf *out, const struct action *action, const struct record *record);

/* Decode an action, passing over the fields that servers add. */
bool action_decode(struct action *action, struct span bytes);

#endif
