/* Carrying out a plan. Whatever happens, each file is left either as it was or as it should be. */
#ifndef GTS_RUN_RESTORE_H
#define GTS_RUN_RESTORE_H

#include "base/sys.h"
#include "run/lookup.h"

#include <sys/resource.h>

enum restore_result {
	RESTORE_DONE,
	RESTORE_FAILED,  /* no file that was there has been replaced or removed */
	RESTORE_HALFWAY, /* some have */
};

/* Repair what is stale, and leave every output no older than newest. why names any failure. */
enum restore_result restore_apply(const struct plan *plan, nanos newest, struct buf *why);

/*
 * The order in which a restore puts its items in place.
 *
 * It is the order in which the real run finished them, so that a stamp never comes before the
 * files that it stands for. A declared file comes after the other files, since it is the one that
 * make goes by. A directory comes right after the last thing in it.
 */

#define NO_ITEM SIZE_MAX

/* Items are given by their positions in the record. */
struct schedule {
	size_t *order; /* a path that lies in two outputs is here once */
	size_t len;
	size_t *parents; /* for each item, the directory that it is in; or NO_ITEM */
	size_t *trees;   /* for each item, the topmost new directory that it is or is in; or NO_ITEM
			  */
	size_t *next_in_tree; /* a list of the items of each such tree, from its top to NO_ITEM */
};

/* schedule_free() must follow. */
void schedule_make(struct schedule *schedule, const struct plan *plan);
void schedule_free(struct schedule *schedule);

/*
 * The first half of a restore: taking every file that is needed out of the cache, and changing no
 * output. After this, the restore no longer depends on the cache.
 *
 * A staged file has no name if that can be helped, so that it vanishes if we are killed. It has a
 * temporary one if the system has no such files, if descriptors run short, or if it is a hard link
 * to a blob. Interrupts must be held from before stage_files() until after stage_discard().
 */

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

/*
 * Putting off INT, TERM, HUP and QUIT while there is something on disk that must not be left
 * behind. Holds nest, and a signal takes effect when the last one is released.
 */

/* Both keep errno. */
void interrupts_hold(void);
void interrupts_release(void);

/* Whether one of those signals is waiting for the release. */
bool interrupts_pending(void);

/*
 * Before a replay: take the locks that the command took, waiting until a time on the steady clock.
 * With them held, check the inputs and plan the restore again. False, with the refusal, if the
 * entry cannot be replayed after all. path_locks_release() must follow either way.
 */
bool match_take_locks(struct match *match, const struct task *task, const struct key *key,
		      nanos deadline);

/* Let go of the locks that were taken. Placeholders are removed, but for those that became outputs.
 */
void path_locks_release(struct path_locks *locks, bool restored);

/* Lock an open file until it is closed, without waiting. If it is busy, that is EAGAIN. */
bool path_lock_file(int fd);

#endif
