/* How runs are to be made: what the command line and the environment ask for. */
#ifndef GTS_RUN_OPTIONS_H
#define GTS_RUN_OPTIONS_H

#include "key/layout.h"
#include "run/remote.h"
#include "store/record.h"

enum run_mode {
	RUN_NORMAL,
	RUN_PROBE, /* only tell whether it would hit */
	RUN_WARM,  /* run and store it in the background */
};

/* How files are restored. */
struct plan_options {
	bool hardlinks; /* link files to their blobs where that can be done */
	bool exact;     /* remove from a produced directory what the record does not hold */
};

struct run_options {
	struct key_spec key;
	enum run_mode mode;
	int fds[STREAM_COUNT]; /* where the command's output goes */
	const char *output;
	bool keep, force, finish, only_builds;
	bool trust;          /* take a first result that would have to be confirmed */
	const char *trusted; /* a glob of commands for which to do so too, or NULL */
	bool audit;          /* in place of a hit, run the command and compare */
	bool relayed;        /* the command never gets fds themselves */
	bool statuses[256];  /* those that are stored */
	nanos ttl, stale;
	struct plan_options restore;
	struct remote remote;
	const char *bypass; /* why the cache is not to be used at all, or NULL */
	bool verbatim;      /* the user asked for that, so even a terminal stays on stdin */
};

/* The defaults: standard output and error, status 0 alone, no time limit. */
struct run_options options_default(void);

/* Take what the environment says of restores and of the remote. restore may be NULL. */
bool options_configure(struct run_options *options, const char *restore, struct buf *why);

/* Whether the first result of the command is taken, though it is in doubt. */
bool options_trust(const struct run_options *options);

/*
 * diag_warn(), for a cache that cannot be used or written. Every recipe of a make would say the
 * same, so below a make only the first one does.
 */
void cache_warn(const char *format, ...) PRINTF_LIKE(1);

/* Open a configured cache for runs, and empty it if asked; or warn, and set bypass. */
void options_open_cache(struct run_options *options, struct cache *cache, enum cache_use use,
			bool clear);

/* One command as it is to be run: all that stays the same from the first step to the last. */

struct task {
	const struct run_options *options;
	struct cache *cache;
	struct layout layout;
	char *program;         /* what PATH leads to */
	int fds[STREAM_COUNT]; /* where its output goes */
};

#endif
