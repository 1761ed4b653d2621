/* The file that --output names: replaced at once by a finished result, or not at all. */
#ifndef GTS_RUN_OUTPUT_H
#define GTS_RUN_OUTPUT_H

#include "base/draft.h"

struct output {
	struct draft draft; /* write to draft.fd */
	char *path; /* with links resolved; NULL for a device or FIFO, which is written as is */
	mode_t mode;
	int dir;
};

#define OUTPUT_NONE ((struct output){ .draft = DRAFT_NONE, .dir = -1 })

/* Start writing to a path. output_close() must follow. */
bool output_open(struct output *output, const char *path);

/* Put what was written in place, so that even a power cut leaves the old file or the new. */
bool output_commit(struct output *output);

/* Release an output. What was not committed is dropped. */
void output_close(struct output *output);

#endif
