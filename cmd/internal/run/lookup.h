/* Finding the entry for a key and an input: here, or failing that on the remote. */
#ifndef GTS_RUN_LOOKUP_H
#define GTS_RUN_LOOKUP_H

#include "key/key.h"
#include "run/task.h"
#include "store/blob.h"
#include "store/entry.h"

struct examined_manifest {
	struct buf encoded, pairs;
	nanos newest;
	bool ok;
};

/* A miss looks up more than once, and examines each manifest once. Zeroed means empty. */
struct examined {
	struct examined_manifest *items;
	size_t len, cap;
	struct files served; /* what they hold on file servers */
};

struct query {
	const struct task *task;
	const struct key *key;
	struct input_id input;
	bool partly_read;          /* the input is the rest of a file */
	struct examined *examined; /* it must be emptied whenever the key is made afresh */
	struct remote *remote;     /* or NULL to look only here */
};

struct match {
	struct entry_key key; /* of the entry that was found, or else the likeliest to be meant */
	struct buf refusal;   /* why an entry that exists was not used */

	/* After a hit: the entry, with its streams verified and its restore planned. */
	struct entry entry;
	struct blob streams[STREAM_COUNT];
	struct plan plan;
	struct buf manifest;     /* encoded: the one that led to it, if any did */
	struct path_locks locks; /* those that its command took */
	bool from_remote;
};

#define MATCH_NONE ((struct match){ .streams = { BLOB_NONE, BLOB_NONE } })

/*
 * Whether there is an entry that can be replayed. A match may be used for one query after another.
 */
bool lookup(const struct query *query, struct match *match);

/*
 * Before a replay: take the locks that the command took, waiting until a time on the steady clock.
 * With them held, check the inputs and plan the restore again. False, with the refusal, if the
 * entry cannot be replayed after all. path_locks_release() must follow either way.
 */
bool match_take_locks(struct match *match, const struct task *task, const struct key *key,
		      nanos deadline);

/* Release these, and leave them empty. */
void match_free(struct match *match);
void examined_free(struct examined *examined);

#endif
