/*
 * The first half of a restore: taking every file that is needed out of the cache, and changing no
 * output. After this, the restore no longer depends on the cache.
 *
 * A staged file has no name if that can be helped, so that it vanishes if we are killed. It has a
 * temporary one if the system has no such files, if descriptors run short, or if it is a hard link
 * to a blob. Interrupts must be held from before stage_files() until after stage_discard().
 */
#ifndef GTS_RUN_STAGE_H
#define GTS_RUN_STAGE_H

#include "run/schedule.h"

#include <sys/resource.h>

/* Something that waits to be put in place. */
struct staged {
	int fd;          /* or -1 */
	char *temporary; /* its path, or NULL */
};

struct stage {
	struct staged *items; /* one for each item of the plan */
	size_t len;
	struct rlimit limit; /* on descriptors, as it was */
	bool raised_limit;
};

/* On failure, errno is set and *failed is the item. stage_discard() must follow either way. */
bool stage_files(struct stage *stage, const struct plan *plan, const struct schedule *schedule,
		 size_t *failed);

/* Remove whatever was not put in place, and release the stage. */
void stage_discard(struct stage *stage);

/* Give a staged file a temporary name in a directory, unless it has one. */
bool staged_name(struct staged *staged, const char *dir);

/* Put a staged file or link in a directory. Without replace, a name that is taken is EEXIST. */
bool staged_move(struct staged *staged, int dir, const char *name, bool replace);

#endif
