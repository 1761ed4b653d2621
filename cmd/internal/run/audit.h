/* --audit: comparing what a command has just done with what a hit would have given. */
#ifndef GTS_RUN_AUDIT_H
#define GTS_RUN_AUDIT_H

#include "run/execute.h"
#include "run/lookup.h"

/*
 * Whether a run agrees with the entry that was found before it. If not, difference names the first.
 */
bool audit_agrees(struct match *match, struct recording *recording, struct buf *difference);

/*
 * Drop an entry that a run has disproved. It is never pulled into this cache again, and a remote
 * that may be written loses it too.
 */
void audit_withdraw(struct cache *cache, struct remote *remote, const struct entry *entry);

#endif
