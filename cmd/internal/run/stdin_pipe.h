/*
 * Passing a stream to a command through a pipe of our own, and learning whether it reads it.
 *
 * The first bytes are only offered: a copy goes into the pipe while the stream keeps them. If the
 * command takes them all, they are consumed and the rest follows. If it takes none, the stream is
 * left as it was for whoever reads it next, such as a `while read` loop.
 *
 * After stdin_pipe_open(), wait for stdin_pipe_watch() and call stdin_pipe_step() until the command
 * ends; then call stdin_pipe_finish(). stdin_pipe_close() must follow.
 */
#ifndef GTS_RUN_STDIN_PIPE_H
#define GTS_RUN_STDIN_PIPE_H

#include "base/pipe.h"
#include "run/spool.h"

#include <poll.h>

enum stdin_pipe_state {
	STDIN_PIPE_SILENT, /* the stream has had nothing to offer */
	STDIN_PIPE_OFFERED,
	STDIN_PIPE_FLOWING,
	STDIN_PIPE_CLOSED,
};

enum stdin_pipe_result {
	STDIN_PIPE_IGNORED,   /* the command took nothing, and was never shown an end */
	STDIN_PIPE_KEYED,     /* the stream has been summed to its end */
	STDIN_PIPE_PART_READ, /* it took a part of the offer, and the rest is still in the stream */
	STDIN_PIPE_UNKEYED,
};

struct stdin_pipe {
	struct input *input;
	struct spool *spool;
	struct pipe_ends pipe; /* the command gets the read end */
	enum stdin_pipe_state state;
	struct buf chunk;
	size_t sent;       /* of the chunk */
	uint64_t given;    /* in all */
	uint64_t consumed; /* by the command; set by stdin_pipe_finish() */
	nanos moved;       /* when the stream first flowed, on the steady clock; or 0 */
	nanos ended;       /* when its end was met */
	int error;         /* from reading it */
	bool raced;        /* another process took what we had offered */
};

#define STDIN_PIPE_NONE \
	((struct stdin_pipe){ .pipe = { .read = -1, .write = -1 }, .state = STDIN_PIPE_CLOSED })

/* Whether this system can look at a stream without consuming it. */
bool stdin_pipe_can_offer(void);

/* Start passing on what is spooled, and then the rest of the input. */
bool stdin_pipe_open(struct stdin_pipe *stdin_pipe, struct input *input, struct spool *spool);
void stdin_pipe_close(struct stdin_pipe *stdin_pipe);

/* What to wait for; the descriptor is -1 if nothing. */
struct pollfd stdin_pipe_watch(const struct stdin_pipe *stdin_pipe);

/* Go on, now that it has happened. */
void stdin_pipe_step(struct stdin_pipe *stdin_pipe);

/* Settle what the command took. With key_rest, read on briefly for the stream's end. */
enum stdin_pipe_result stdin_pipe_finish(struct stdin_pipe *stdin_pipe, bool key_rest);

#endif
