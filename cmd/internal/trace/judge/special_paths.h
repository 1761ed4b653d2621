/* Paths whose very names tell what a program is doing, whether or not they exist. */
#ifndef GTS_TRACE_SPECIAL_PATHS_H
#define GTS_TRACE_SPECIAL_PATHS_H

#include "trace/judge/locate.h"

/*
 * Note a path that is a name in a directory of PATH. The result then rests on what a search for
 * that name finds, and not on PATH itself. True if the path is absent, so that this says all.
 */
bool special_paths_is_vain_search(struct model *model, const struct buf *path);

/* Note what it means that a path is opened for reading. True if this says all. */
bool special_paths_opened(const struct observer *observer, const struct given_path *given,
			  uint64_t flags);

/* Whether a path lies among the system's programs, libraries and settings. */
bool special_paths_is_system(const char *path);

/* Whether a terminal is one that the run made, or our standard input opened again to be read. */
bool special_paths_is_own_terminal(const struct model *model, const char *path, uint64_t flags);

#endif
