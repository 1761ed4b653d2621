/*
 * Offering a command the rest of a file that others have begun to read, as `while read` does.
 *
 * Given the file itself, a command could use it without a trace: by its size, pread() or mmap().
 * So it gets a pipe, with one line in it at a time. A command such as head, which would have
 * sought back to the end of its last line, then leaves the same offset as it would bare.
 *
 * After leftover_open(), wait for leftover_watch() and call leftover_step() until the command
 * ends; then call leftover_finish(). leftover_close() must follow.
 */
#ifndef GTS_RUN_LEFTOVER_H
#define GTS_RUN_LEFTOVER_H

#include "base/pipe.h"
#include "key/input.h"

#include <poll.h>

struct leftover {
	struct pipe_ends pipe; /* the command gets the read end */
	struct buf text;
	size_t sent;
};

#define LEFTOVER_NONE ((struct leftover){ .pipe = { .read = -1, .write = -1 } })

/* Prepare the offer. False if the command had better have the file itself. */
bool leftover_open(struct leftover *leftover, const struct input *input, const struct strvec *argv);
void leftover_close(struct leftover *leftover);

/* What to wait for, where the descriptor is -1 if nothing; and what to do when it happens. */
struct pollfd leftover_watch(const struct leftover *leftover);
void leftover_step(struct leftover *leftover);

/* Move the file's offset past what the command took. False if it left the offer alone. */
bool leftover_finish(const struct leftover *leftover, const struct input *input,
		     uint64_t *consumed);

#endif
