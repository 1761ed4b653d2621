/*
 * Whether a file that became known only after a run has changed since the run began.
 *
 * A local file's ctime tells. A file server stamps by its own clock, so there it takes either a
 * file that the run is known to have written on the same server, or a look from before the run.
 */
#ifndef GTS_KEY_SINCE_H
#define GTS_KEY_SINCE_H

#include "key/files.h"

struct since {
	nanos time;               /* the start, by our clock, which clock_pass() has waited out */
	const struct files *seen; /* served files as they were before the start */
	uint64_t server;          /* a device whose clock is known, or 0 */
	nanos server_time;        /* the start by that clock, or a little earlier */
};

enum since_answer {
	SINCE_UNCHANGED,
	SINCE_CHANGED,
	SINCE_UNKNOWN,
};

/* Learn a server's clock from an examined file that was written after the start. */
void since_learn_clock(struct since *since, const struct file *written);

/* Judge an examined file. */
enum since_answer since_judge(const struct since *since, const struct file *file);

#endif
