/*
 * The one way to write a file: fill it under no name or a temporary one, then commit it under its
 * real name or discard it. Readers see the old file or the new, never a part.
 *
 *	if (gts_atomic_open(&file, dir, 0600) && ... write to file.fd ...)
 *		ok = gts_atomic_commit(&file, mode, dir, name);
 *	gts_atomic_discard(&file);
 *
 * Where the system allows, the file has no name and vanishes with its writer. Otherwise the writer
 * holds a lock on it, so that an abandoned one is known without asking any clock.
 *
 * The commands use this too. It is not installed, and is no promise to other programs.
 */
#ifndef GTS_ATOMIC_H
#define GTS_ATOMIC_H

#include <stdbool.h>
#include <sys/types.h>

/* A temporary name is this and 16 hex digits. */
#define GTS_ATOMIC_PREFIX ".gts-tmp-"

struct gts_atomic {
	int fd;        /* open for reading and writing, or -1 */
	int dir;       /* borrowed: it must outlive this */
	char name[32]; /* its temporary name in dir, or "" */
};

#define GTS_ATOMIC_NONE ((struct gts_atomic){ .fd = -1, .dir = -1 })

/* As the mode for gts_atomic_commit(): leave it as it is. */
#define GTS_ATOMIC_KEEP_MODE ((mode_t)-1)

/* Start an empty file in a directory, with a mode as for open(). */
bool gts_atomic_open(struct gts_atomic *file, int dir, mode_t mode);

/* Choose a temporary name, for a caller that makes the file itself. */
void gts_atomic_name(struct gts_atomic *file);

/* Give the file a mode and put it in place, replacing what was there. It stays open. */
bool gts_atomic_commit(struct gts_atomic *file, mode_t mode, int dir, const char *name);

/* Close the file, and remove it unless it was committed. Keeps errno; may be repeated. */
void gts_atomic_discard(struct gts_atomic *file);

#endif
