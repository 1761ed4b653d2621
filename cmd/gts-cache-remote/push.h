/* Pushing: blobs, then entries, then the hints that lead to them, so that nothing dangles. */
#ifndef GTS_REMOTE_PUSH_H
#define GTS_REMOTE_PUSH_H

#include "payload.h"

/* Send these entries. Each payload comes with its id alone. */
void push_entries(struct session *session, struct payloads *payloads);

/* Take from the remote those of these entries that an audit has disproved here. */
void withdraw_entries(struct session *session, struct payloads *payloads);

#endif
