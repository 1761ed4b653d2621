/* The file that --output names: replaced at once by a finished result, or not at all. */
#ifndef GTS_RUN_OUTPUT_H
#define GTS_RUN_OUTPUT_H

#include "base/atomic_file.h"

struct output {
	struct gts_atomic pending; /* write to pending.fd */
	char *path; /* with links resolved; NULL for a device or FIFO, which is written as is */
	mode_t mode;
	int dir;
};

#define OUTPUT_NONE ((struct output){ .pending = GTS_ATOMIC_NONE, .dir = -1 })

/* Start writing to a path. output_close() must follow. */
bool output_open(struct output *output, const char *path);

/* Put what was written in place, so that even a power cut leaves the old file or the new. */
bool output_commit(struct output *output);

/* Release an output. What was not committed is dropped. */
void output_close(struct output *output);

#endif
