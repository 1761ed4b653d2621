/*
 * One command through the cache. run.c has the overview. Call signals_init() first.
 */
#ifndef GTS_RUN_RUN_H
#define GTS_RUN_RUN_H

#include "base/child.h"
#include "key/key.h"
#include "run/execute.h"
#include "run/lookup.h"
#include "run/options.h"

/* The status for our own failures, as env(1) has it. */
enum { RUN_TROUBLE = 125 };

enum verdict {
	VERDICT_NONE,     /* the run was left to another process */
	VERDICT_FAILED,   /* we could not start it, and have said why */
	VERDICT_UNCACHED, /* it cannot be keyed, or the cache cannot be used */
	VERDICT_MISS,
	VERDICT_DISPROVED, /* an audit found a difference, which the reason names, and dropped the
			      entry */
	VERDICT_CONFIRMED, /* an audit found none */
	VERDICT_HIT,
	VERDICT_RESTORE, /* a hit that had to write files */
};

/* Whether the result came from the cache, with or without files to write. */
static inline bool verdict_is_hit(enum verdict verdict)
{
	return verdict == VERDICT_HIT || verdict == VERDICT_RESTORE;
}

/* How a run went. It borrows from the run. */
struct run_summary {
	enum verdict verdict;
	const struct task *task;
	const struct key *key;
	const struct entry_key *entry_key;
	const struct examined
		*examined;      /* the earlier runs' inputs, as they were before this one */
	const char *refusal;    /* why an entry that exists was not used, or "" */
	const char *reason;     /* why the run is uncached or was not stored, or "" */
	enum next_run next_run; /* of a run that was not stored */
	nanos saved;
	bool from_remote;
};

/* Embed this as the first member of what the calls need. */
struct run_observer {
	/* Called, if set, when the local cache has no answer. False leaves the rest undone. */
	bool (*go_on)(struct run_observer *observer, const struct key *key);
	/* Called last, but before this process becomes a command that needs no recording. */
	void (*ended)(struct run_observer *observer, const struct run_summary *summary);
};

/* Replay or run the command, and return how it ended. Errors and warnings are reported here. */
struct ending run_command(const struct run_options *options, struct cache *cache,
			  struct run_observer *observer);

#endif
