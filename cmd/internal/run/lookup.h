/* Looking up a command: its key, its input, the entry that answers it, and the plan to restore it.
 */
#ifndef GTS_RUN_LOOKUP_H
#define GTS_RUN_LOOKUP_H

#include "deps/workspace.h"
#include "key/key.h"
#include "run/options.h"
#include "stdin/stdin.h"
#include "store/blob.h"
#include "store/entry.h"
#include "store/record.h"

/*
 * The locks that a command took on paths of its own, which a replay takes in its place.
 *
 * An entry does not say how a path was locked, so it is locked in every way at once: with flock(),
 * with fcntl(), and if it is missing by making it, which keeps out mkdir, symlink and O_EXCL.
 */

enum path_lock_state {
	PATH_LOCK_NOT_TAKEN,
	PATH_LOCK_HELD,    /* on what was there */
	PATH_LOCK_MADE,    /* on an empty file that we made, called a placeholder */
	PATH_LOCK_TO_COME, /* it is, or lies in, a directory that is still missing */
};

struct path_lock {
	char *path; /* as the manifest has it */
	char *absolute;
	enum item_type output; /* what the entry leaves there, or 0 */
	enum path_lock_state state;
	int fd;
};

/* Zeroed means empty. */
struct path_locks {
	struct path_lock *items;
	size_t len, cap;
	bool taking; /* from match_take_locks() until the release; interrupts are held meanwhile */
	pid_t guardian; /* the process that removes the placeholders if we are killed, or 0 */
	int lifeline;   /* our end of a pipe whose closing tells it so */
};

/*
 * Comparing the items of a record with what is on disk, and deciding what a restore must do.
 * Planning changes no output, and finds every reason why the restore should not be tried.
 */

struct plan {
	const struct record *record;
	const struct layout *layout;
	struct cache *cache;
	struct plan_options options;

	struct strvec bases; /* the path of each slot; a traced run's last is its root */
	struct files now;    /* for each item, what is in its place */
	bool *stale;         /* for each item, whether it must be repaired */
	size_t repairs;      /* how many of those there are, with the extras */
	struct strvec extras;

	struct buf *rewritten; /* for each item, its text if it is a depfile that names another
				  checkout or source */
	nanos *kept_times;     /* for each item with TIME_KEPT, that of its source */

	const struct path_lock **locks; /* for each item, the lock on its path or NULL */
	bool lacks_lock;                /* one of the command's locks is PATH_LOCK_TO_COME */
};

/*
 * Plan for a replay to fds, and check the blobs that are needed. This notes in the locks which of
 * them are on outputs. plan_free() must follow.
 */
bool plan_make(struct plan *plan, const struct record *record, const struct key *key,
	       struct cache *cache, struct plan_options options, const int fds[STREAM_COUNT],
	       struct path_locks *locks, struct buf *why);

/* Release a plan that was made, or is zeroed. */
void plan_free(struct plan *plan);

/* Whether an item belongs to what a tracer found, and not to a declared output. */
bool plan_is_traced(const struct plan *plan, const struct item *item);

/* Look again at the place of a file or a link: whether it now has what the item has. */
bool plan_is_right_now(const struct plan *plan, size_t at);

/* Open the directory that holds an item, through no link that lies within its slot. */
int plan_open_parent(const struct plan *plan, const struct item *item);

/* Finding the entry for one key and one input: here, or failing that on the remote. */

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
bool match_find(const struct query *query, struct match *match);

/* Plan the restore of a match afresh. False, with the refusal, if it should not be tried. */
bool match_make_plan(struct match *match, const struct task *task, const struct key *key);

/* Release these, and leave them empty. */
void match_free(struct match *match);
void examined_free(struct examined *examined);

/*
 * The look-up for one command. Call lookup_open(), lookup_find_program() and lookup_start(), in
 * that order; then, if it is keyed, lookup_find() as often as needed. It must stay where it is.
 */
struct lookup {
	struct task task;
	struct input input;
	struct spool spool;
	bool keyed; /* if not, reason says why */
	struct key key;
	struct examined examined;
	struct match match;
	struct buf reason;
	void (*before_reading_ahead)(void); /* called, if set, before any of a stream is used up */
};

/* Lay out the paths and open the input. A failure is reported. lookup_close() must follow. */
bool lookup_open(struct lookup *lookup, const struct run_options *options, struct cache *cache);
void lookup_close(struct lookup *lookup);

/* Find the program. Returns 0, or after reporting the failure the status that a shell would give.
 */
int lookup_find_program(struct lookup *lookup);

/* Make the first key, unless the cache is bypassed. */
void lookup_start(struct lookup *lookup);

/* Make the key afresh, since files may have changed. Returns whether the run is keyed. */
bool lookup_make_key(struct lookup *lookup);

/* Sum the input if it is a file. Returns whether the run is still keyed. */
bool lookup_sum_input(struct lookup *lookup);

/* Whether there is an entry that can be replayed. With a remote, one may be pulled from there. */
bool lookup_find(struct lookup *lookup, struct remote *remote);

/* After a miss: make sure that the match has a key, for the input as far as it is known. */
void lookup_name_miss(struct lookup *lookup);

/* In place of lookup_find(): only set the key of the match, reading a stream to its end if need be.
 */
bool lookup_find_key(struct lookup *lookup);

#endif
