/* Giving back the streams of a hit, in the order in which they came. */
#ifndef GTS_RUN_REPLAY_H
#define GTS_RUN_REPLAY_H

#include "base/child.h"
#include "run/lookup.h"

struct replayed {
	struct ending
		ending; /* the stored one; but a broken pipe ends us as it would the command */
	int error;      /* from writing standard output, or 0 */
};

struct replayed replay_streams(const struct task *task, struct match *match);

#endif
