/* A loop over all cores. No thread outlives the call, so the caller stays free to fork. */
#ifndef GTS_BASE_PARALLEL_H
#define GTS_BASE_PARALLEL_H

#include "base/sys.h"

/* Embed this as the first member of what the work needs. */
struct parallel {
	void (*work)(struct parallel *loop, size_t from, size_t to);
	size_t count; /* how many items there are */
	size_t grain; /* how many make a piece that is worth a thread's while */
};

/* Call work() on pieces that cover the items once. If no thread starts, the caller does it all. */
void parallel_run(struct parallel *loop);

/* How many processors this process may use. */
unsigned parallel_cores(void);

#endif
