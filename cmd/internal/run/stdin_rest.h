/*
 * Learning whether a command uses a file that others have begun to read, as `while read` does.
 *
 * An unmoved offset proves nothing, and a pipe in the file's place would change what head, dd and
 * any program that reads once or seeks are given. So the command gets a copy with the same offset,
 * whose access time shows any read(), pread() or mmap(). Only fstat() leaves no trace.
 */
#ifndef GTS_RUN_STDIN_REST_H
#define GTS_RUN_STDIN_REST_H

#include "key/input.h"
#include "key/key.h"

/* Open the copy; or return -1, and then the command should have the file itself. */
int stdin_rest_copy(const struct input *input);

/* After the command: move the file's offset to where the copy's is. True if the copy was used. */
bool stdin_rest_settle(int copy, const struct input *input);

/* Whether the command may have used the file's size, given what it printed. */
bool stdin_rest_size_matters(const struct input *input, const struct key *key, struct span printed);

#endif
