/* The settings for the shared cache, and calls to gts-cache-remote, which alone speaks to it. */
#ifndef GTS_RUN_REMOTE_H
#define GTS_RUN_REMOTE_H

#include "store/cache.h"

/* Zeroed means that there is none. */
struct remote {
	bool reads, writes;
	bool suspect; /* it has served something bad, so a push replaces what it holds */
};

enum remote_verb {
	REMOTE_PULL,
	REMOTE_PULL_HINTS,
	REMOTE_PUSH,
	REMOTE_WITHDRAW, /* what an audit has disproved here */
};

/* Read GTS_CACHE_REMOTE and GTS_CACHE_REMOTE_MODE. False for a bad mode. */
bool remote_configure(struct remote *remote, struct buf *why);

/*
 * Move what the names stand for, if the mode allows it. Trouble costs one warning and turns the
 * remote off. Of all the processes that find a server down, only one warns. Returns whether the
 * helper ran, so that looking again may be of use.
 */
bool remote_call(struct remote *remote, struct cache *cache, enum remote_verb verb,
		 const struct strvec *names);

/* The same for one name. */
void remote_call_one(struct remote *remote, struct cache *cache, enum remote_verb verb,
		     struct gts_sum name);

/*
 * For the helper: record that the server is down, so that runs leave it alone for a while; or that
 * it has answered a call which started at that time of day. writing is whether the call wrote.
 */
void remote_mark_down(struct cache *cache, bool writing);
void remote_mark_up(struct cache *cache, bool writing, nanos started);

/* Whether the server has been marked as down since a time of day. */
bool remote_failed_since(struct cache *cache, nanos time);

#endif
