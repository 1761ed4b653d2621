/*
 * Noticing that something else writes an output while the run goes on.
 *
 * Outputs are stored as they stand at the end. By then another job may have had its turn at a file
 * that they share under a lock, and its work would be replayed as ours. No time stamp can tell,
 * since we do not see when the run's own writes end. So the kernel is asked to report each time
 * that a file is closed after writing, renamed or removed. There must be no more of those than the
 * run has caused.
 */
#ifndef GTS_TRACE_OTHER_WRITERS_H
#define GTS_TRACE_OTHER_WRITERS_H

#include "trace/judge/model.h"

struct watched_directory {
	int watch;
	const struct node *node;
};

/* Zeroed means empty. */
struct other_writers {
	struct watched_directory *items; /* in the order of their watches */
	size_t len, cap;
};

/* Watch a directory of the project in which the run is about to write. */
void other_writers_watch(struct other_writers *writers, const struct model *model,
			 struct node *dir);

/* Count what has been reported so far, in the nodes. */
void other_writers_count(struct other_writers *writers, struct model *model);

/* In a concluded model: note each output that has changed more often than the run explains. */
void other_writers_check(struct model *model);

/* Stop watching, and leave it empty. */
void other_writers_close(struct other_writers *writers);

#endif
