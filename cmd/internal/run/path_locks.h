/*
 * The locks that a command took on paths of its own, which a replay takes in its place.
 *
 * An entry does not say how a path was locked, so it is locked in every way at once: with flock(),
 * with fcntl(), and if it is missing by making it, which keeps out mkdir, symlink and O_EXCL.
 */
#ifndef GTS_RUN_PATH_LOCKS_H
#define GTS_RUN_PATH_LOCKS_H

#include "deps/workspace.h"
#include "store/record.h"

enum path_lock_state {
	PATH_LOCK_NOT_TAKEN,
	PATH_LOCK_HELD,    /* on what was there */
	PATH_LOCK_MADE,    /* on an empty file that we made, called a placeholder */
	PATH_LOCK_TO_COME, /* it is, or lies in, a directory that is still missing */
};

struct path_lock {
	char *path; /* as the manifest has it */
	char *absolute;
	enum item_type output; /* what the entry leaves there, or 0 */
	enum path_lock_state state;
	int fd;
};

/* Zeroed means empty. */
struct path_locks {
	struct path_lock *items;
	size_t len, cap;
	bool taking; /* from path_locks_take() until the release; interrupts are held meanwhile */
	pid_t guardian; /* the process that removes the placeholders if we are killed, or 0 */
	int lifeline;   /* our end of a pipe whose closing tells it so */
};

/* Fill an empty list from an encoded manifest. */
void path_locks_list(struct path_locks *locks, struct span manifest,
		     const struct workspace *workspace);

/* The lock on an absolute path, or NULL. */
struct path_lock *path_locks_find(const struct path_locks *locks, const char *absolute);

/* Take them all by a time on the steady clock. path_locks_release() must follow. */
bool path_locks_take(struct path_locks *locks, nanos deadline, struct buf *why);

/* Let go of any that were taken. Placeholders are removed, but for those that became outputs. */
void path_locks_release(struct path_locks *locks, bool restored);

/* Release a list whose locks are not taken, and leave it empty. */
void path_locks_free(struct path_locks *locks);

/* Lock an open file until it is closed, without waiting. If it is busy, that is EAGAIN. */
bool path_lock_file(int fd);

#endif
