/*
 * One command through the cache.
 *
 *	run_begin(&run, &options, &cache);   resolve the command, and key it
 *	if (!run_replay(&run))               look it up, and give the result back
 *		run_build(&run);             or wait our turn, run it and store it
 *	... report the verdict ...
 *	run_exec(&run);                      if there was nothing to record, become the command
 *	run_end(&run);
 *
 * Each step does nothing once the run has its answer. Errors and warnings are reported here.
 * Call signals_init() first.
 */
#ifndef GTS_RUN_RUN_H
#define GTS_RUN_RUN_H

#include "cache/blob.h"
#include "cache/entry.h"
#include "cache/lock.h"
#include "run/child.h"
#include "run/options.h"
#include "run/output.h"
#include "run/plan.h"
#include "run/remote.h"
#include "run/spool.h"

/* The status for our own failures, as env(1) has it. */
enum { RUN_TROUBLE = 125 };

enum verdict {
	VERDICT_OPEN,
	VERDICT_FAILED,
	VERDICT_UNCACHED,
	VERDICT_MISS,
	VERDICT_HIT,
	VERDICT_RESTORE,
};

/* The present state of the paths in a lead. A miss looks up more than once, and examines once. */
struct examined {
	struct buf lead, pairs;
	nanos newest;
	bool ok;
};

struct run {
	const struct run_options *options;
	struct cache *cache;
	struct remote remote;
	int fds[STREAM_COUNT];
	struct layout layout;
	char *program;
	struct key key;
	struct {
		struct examined *items; /* they are as old as the key, and go with it */
		size_t len, cap;
	} leads;
	struct files served; /* what those lists hold on file servers */
	nanos former_key;    /* unless it is 0, we look for a 1.0 entry that was made after this */
	bool unattended;     /* it runs in the background */
	struct input input;
	struct spool spool;
	bool gathered;   /* the input has had its chance to end */
	nanos gathering; /* how long that took, if it did */
	struct output output;
	struct lock lock;
	bool lock_is_narrow; /* it is for this input alone */

	/* The entry that was found, or else the likeliest to be meant. */
	struct buf pairs;
	struct entry_id id;
	enum input_use use;
	nanos newest; /* the latest mtime among its inputs */
	struct entry entry;
	struct plan plan;
	struct blob streams[STREAM_COUNT];

	enum verdict verdict;
	struct buf refusal; /* why an entry that exists was not used */
	struct buf reason;  /* why the run is uncached or was not stored; empty if it was */
	bool from_remote, done;
	struct ending ending;
};

/* The steps. The options and the cache must outlive the run, which must stay where it is. */
void run_begin(struct run *run, const struct run_options *options, struct cache *cache);
bool run_replay(struct run *run);
void run_build(struct run *run);
void run_exec(struct run *run);
void run_end(struct run *run);

/* For the steps themselves: make the key afresh. If that fails, the run becomes uncached. */
bool run_rekey(struct run *run);

/* Likewise: end the run with a status of our own, after reporting why. */
void run_give_up(struct run *run, int status);

/* Likewise: given any errno from writing standard output, settle the status and --output. */
void run_conclude(struct run *run, int error);

#endif
