/* Entries and hints as the remote holds them: a payload in /cas/, and its action in /ac/. */
#ifndef GTS_REMOTE_PARCEL_H
#define GTS_REMOTE_PARCEL_H

#include "action.h"
#include "cache/entry.h"
#include "server.h"

/* What a push or a pull works with. */
struct errand {
	struct server server;
	struct buf secret; /* empty if records are not signed */
	bool force, quiet;
	enum status status;
};

struct parcel {
	struct sha1 id;
	struct entry entry;  /* its bytes are the payload, also of a hint */
	const char *problem; /* why it has dropped out; "" if that is no fault; or NULL */
};

/* Zeroed, with kind set, means empty. */
struct parcels {
	enum payload_kind kind;
	struct parcel *items;
	size_t len, cap;
};

/* The problem of a parcel that is merely not there. */
extern const char parcel_absent[];

/* Get and verify each payload. */
bool parcels_fetch(struct errand *errand, struct parcels *parcels);

/* Put each payload that has no problem, and then each action. */
bool parcels_send(struct errand *errand, const struct parcels *parcels);

/* Report the problems, unless the remote itself has failed; and release the parcels. */
void parcels_finish(struct errand *errand, struct parcels *parcels, bool report);

/* Move these entries, or these hints. Each parcel comes with its id alone. */
void push_entries(struct errand *errand, struct parcels *parcels);
void pull_entries(struct errand *errand, struct parcels *parcels);
void pull_hints(struct errand *errand, struct parcels *parcels);

#endif
