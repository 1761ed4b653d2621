/*
 * The one way to write a file: fill a draft, then commit it under its name or discard it.
 * Readers see the old file or the new, never a part.
 *
 *	if (draft_open(&draft, dir) && io_write(draft.fd, bytes))
 *		ok = draft_commit(&draft, mode, dir, name);
 *	draft_discard(&draft);
 *
 * Where the system allows, a draft has no name and vanishes with its writer. Otherwise the writer
 * holds a lock on it, so that an abandoned draft is known without asking any clock.
 */
#ifndef GTS_BASE_DRAFT_H
#define GTS_BASE_DRAFT_H

#include "base/sys.h"

struct draft {
	int fd;        /* open for reading and writing, or -1 */
	int dir;       /* borrowed: it must outlive the draft */
	char name[32]; /* its name in dir, or "" */
};

#define DRAFT_NONE ((struct draft){ .fd = -1, .dir = -1 })

/* As the mode for draft_commit(): leave it as it is. */
#define DRAFT_KEEP_MODE ((mode_t)-1)

/* Start an empty draft in a directory: a private one; or one as open as the shell would make it. */
bool draft_open(struct draft *draft, int dir);
bool draft_open_public(struct draft *draft, int dir);

/* Start a draft that is a hard link to a file, with fd open for reading; or a symbolic link. */
bool draft_link(struct draft *draft, int dir, int from_dir, const char *from);
bool draft_symlink(struct draft *draft, int dir, const char *target);

/* Give the draft a mode and put it in place, replacing what was there. It stays open. */
bool draft_commit(struct draft *draft, mode_t mode, int dir, const char *name);

/* Close the draft, and remove it unless it was committed. Keeps errno; may be repeated. */
void draft_discard(struct draft *draft);

/* A nameless file in a directory, or with -1 in TMPDIR, that is never to be committed. */
int draft_scratch(int dir);

/* Whether a name is that of a draft. */
bool draft_is_name(const char *name);

/* The mode that the shell would give to a new file. */
mode_t draft_default_mode(void);

#endif
