/*
 * Running a command with its output passing through us, live.
 *
 *	if (relay_start(&relay, &child)) {
 *		while (relay_step(&relay, NULL, deadline))
 *			...;
 *		relay_finish(&relay);
 *	}
 */
#ifndef GTS_RUN_RELAY_H
#define GTS_RUN_RELAY_H

#include "base/child.h"
#include "run/capture.h"
#include "trace/judge/trace.h"
#include <poll.h>

struct relay_stream {
	int from, to;
	int error; /* after one, nothing more is written */
	bool wide;
	int narrow_end; /* the command's end, while the pipe holds one write at a time; or -1 */
	uint64_t size;  /* read so far */
};

struct relay {
	/* Set these first, and zero the rest. */
	struct capture *capture; /* or NULL */
	bool tty[STREAM_COUNT];  /* the command writes to a pseudo-terminal */
	bool shares_tty;         /* both streams are one of those, and count as standard output */
	bool outlast_reader;     /* a broken pipe is not passed on */
	struct tracer *tracer;   /* to run the command under, or NULL; finishing clears it */
	bool keeps_order;        /* of the two streams, exactly; this needs a tracer */
	uint64_t already_shown[STREAM_COUNT]; /* so many bytes are dropped at the start */

	pid_t pid;
	struct relay_stream streams[STREAM_COUNT];
	int arrivals;
	bool ended;
	struct ending ending;
	bool cut;          /* a stream was closed under the command */
	bool left_running; /* a process that outlived it holds a stream */
};

/* Start the child, whose fds[1] and fds[2] say where its output is to end up. */
bool relay_start(struct relay *relay, const struct child *child);

/*
 * Move what can be moved, waiting no later than deadline. False once the command has ended.
 * The wait also ends for the events in other, if that is given, whose revents are then set.
 */
bool relay_step(struct relay *relay, struct pollfd *other, nanos deadline);

/* Pass on the last of the output. What background processes write is left to a detached process. */
void relay_finish(struct relay *relay);

#endif
