/*
 * Passing a stream to a command through a pipe of our own, and learning whether it reads it.
 *
 * The first bytes are only offered: a copy goes into the pipe while the stream keeps them. If the
 * command takes them all, they are consumed and the rest follows. If it takes none, the stream is
 * left as it was for whoever reads it next, such as a `while read` loop.
 *
 * After feed_open(), wait for feed_watch() and call feed_step() until the command ends; then call
 * feed_finish(). feed_close() must follow.
 */
#ifndef GTS_RUN_FEED_H
#define GTS_RUN_FEED_H

#include "base/pipe.h"
#include "run/spool.h"

#include <poll.h>

enum feed_state {
	FEED_SILENT, /* the stream has had nothing to offer */
	FEED_OFFERED,
	FEED_FLOWING,
	FEED_CLOSED,
};

enum feed_result {
	FEED_IGNORED, /* the command took nothing, and was never shown an end */
	FEED_KEYED,   /* the stream has been summed to its end */
	FEED_NIBBLED, /* it took a part of the offer, and the rest is still in the stream */
	FEED_UNKEYED,
};

struct feed {
	struct input *input;
	struct spool *spool;
	struct pipe_ends pipe; /* the command gets the read end */
	enum feed_state state;
	struct buf chunk;
	size_t sent;       /* of the chunk */
	uint64_t given;    /* in all */
	uint64_t consumed; /* by the command; set by feed_finish() */
	nanos moved;       /* when the stream first flowed, on the steady clock; or 0 */
	nanos ended;       /* when its end was met */
	int error;         /* from reading it */
	bool raced;        /* another process took what we had offered */
};

#define FEED_NONE ((struct feed){ .pipe = { -1, -1 }, .state = FEED_CLOSED })

/* Whether this system can look at a stream without consuming it. */
bool feed_can_offer(void);

/* Start feeding what is spooled, and then the rest of the input. */
bool feed_open(struct feed *feed, struct input *input, struct spool *spool);
void feed_close(struct feed *feed);

/* What to wait for; the descriptor is -1 if nothing. */
struct pollfd feed_watch(const struct feed *feed);

/* Go on, now that it has happened. */
void feed_step(struct feed *feed);

/* Settle what the command took. With key_rest, read on briefly for the stream's end. */
enum feed_result feed_finish(struct feed *feed, bool key_rest);

#endif
