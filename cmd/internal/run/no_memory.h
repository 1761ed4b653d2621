/*
 * What running out of memory costs at each point of a run. Allocation cannot fail and return, and
 * may be on any thread, so the process is brought to its end from there.
 */
#ifndef GTS_RUN_NO_MEMORY_H
#define GTS_RUN_NO_MEMORY_H

#include "run/execute.h"
#include "run/output.h"

/* While nothing has been done that the command would do again: warn, and become the command. */
void no_memory_runs(const struct task *task, const struct input *input);

/* Undo that, so that it is a failure like any other of ours. */
void no_memory_fails(void);

/*
 * Once the command has ended: warn, commit the output if it is given and the status is 0, and end
 * as the command did. This lasts, since a process that has run a command only tidies up afterwards.
 */
void no_memory_ends(struct ending ending, struct output *output);

#endif
