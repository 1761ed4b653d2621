/* Entries and hints as the remote holds them: a payload in /cas/, and its action in /ac/. */
#ifndef GTS_REMOTE_PAYLOAD_H
#define GTS_REMOTE_PAYLOAD_H

#include "server.h"
#include "store/entry.h"
#include "store/record.h"

/*
 * What we keep under /ac/: an ActionResult of the Bazel remote execution API, in protobuf.
 *
 * Its first output file is the payload, which is an entry or a hint. The others are the entry's
 * blobs, named so that a server keeps them as long as the record. A signature, if there is one,
 * is the rest of the payload's path.
 */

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

/* What a push or a pull works with. */
struct session {
	struct server server;
	struct buf secret; /* empty if records are not signed */
	bool force, quiet;
	enum status status;
};

struct payload {
	struct gts_sum id;
	struct entry entry;  /* its bytes are the payload, also of a hint */
	const char *problem; /* why it has dropped out; "" if that is no fault; or NULL */
};

/* Zeroed, with kind set, means empty. */
struct payloads {
	enum payload_kind kind;
	struct payload *items;
	size_t len, cap;
};

/* The problem of a payload that is merely not there. */
extern const char payload_absent[];

/* That of one which the remote will not take. */
extern const char payload_refused[];

/* That of an entry which an audit has disproved here. */
extern const char payload_disproved[];

/* Get and verify each payload. */
bool payloads_fetch(struct session *session, struct payloads *payloads);

/* Put each payload that has no problem, and then each action. */
bool payloads_send(struct session *session, struct payloads *payloads);

/* Turn an entry's payload into one that, once it is sent, is fetched as absent. */
void payload_withdraw(struct payload *payload);

/* Report the problems, unless the remote itself has failed; and release the payloads. */
void payloads_finish(struct session *session, struct payloads *payloads, bool report);

/* Pulling. An entry enters the local cache last, when it and all its blobs have been verified. */

/* Fetch these entries, or these hints. Each payload comes with its id alone. */
void pull_entries(struct session *session, struct payloads *payloads);
void pull_hints(struct session *session, struct payloads *payloads);

/* Pushing: blobs, then entries, then the hints that lead to them, so that nothing dangles. */

/* Send these entries. Each payload comes with its id alone. */
void push_entries(struct session *session, struct payloads *payloads);

/* Take from the remote those of these entries that an audit has disproved here. */
void withdraw_entries(struct session *session, struct payloads *payloads);

#endif
