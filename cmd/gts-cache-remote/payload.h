/* Entries and hints as the remote holds them: a payload in /cas/, and its action in /ac/. */
#ifndef GTS_REMOTE_PAYLOAD_H
#define GTS_REMOTE_PAYLOAD_H

#include "action.h"
#include "backend.h"
#include "store/entry.h"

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

#endif
