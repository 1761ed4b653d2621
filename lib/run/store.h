/* After a command has run: deciding whether its result may be kept, and keeping it. */
#ifndef GTS_RUN_STORE_H
#define GTS_RUN_STORE_H

#include "run/collect.h"
#include "run/feed.h"
#include "run/keyboard.h"
#include "run/leftover.h"
#include "run/relay.h"
#include "run/run.h"

/* All that was seen of one execution. */
struct recording {
	struct relay relay;
	struct feed feed;
	struct leftover leftover;
	struct keyboard keyboard;
	struct capture capture;
	struct collection collection;
	int report;    /* the tracer's, or -1 */
	nanos time;    /* of day; no file is stamped later unless it changed during the run */
	nanos started; /* on the steady clock */
	nanos duration;
	bool input_known; /* its input is ignored, or else keyed */
	struct input_id input;
	uint64_t consumed;
	bool read_terminal;
};

/* Store the result if every condition holds. If not, run->reason names the one that failed. */
void store(struct run *run, struct recording *recording);

#endif
