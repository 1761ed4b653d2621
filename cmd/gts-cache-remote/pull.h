/* Pulling. An entry enters the local cache last, when it and all its blobs have been verified. */
#ifndef GTS_REMOTE_PULL_H
#define GTS_REMOTE_PULL_H

#include "payload.h"

/* Fetch these entries, or these hints. Each payload comes with its id alone. */
void pull_entries(struct session *session, struct payloads *payloads);
void pull_hints(struct session *session, struct payloads *payloads);

#endif
