/* Finding the entry for a run: through its input, its leads and, failing those, the remote. */
#ifndef GTS_RUN_LOOKUP_H
#define GTS_RUN_LOOKUP_H

#include "run/run.h"

/*
 * Whether there is an entry that can be replayed. If so it is in run->entry, with its streams
 * verified and its restore planned. Either way run->id and run->pairs say what was looked for.
 */
bool lookup(struct run *run, bool ask_remote);

/* The run's input, as far as it is known. A stream counts as ignored until it has ended. */
struct input_id lookup_input(const struct run *run);

/* The name of the hint that holds the leads for an input, and of the lock for running on it. */
struct sha1 lookup_leads_id(const struct run *run, const struct input_id *input);

/* Set run->pairs and run->id for an input and the pairs of what was found. */
void lookup_aim(struct run *run, const struct input_id *input, struct span found);

/* Whether a record makes a file and removes none, as --only-builds demands. */
bool lookup_is_build(const struct record *record);

#endif
