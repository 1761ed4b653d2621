/* Files that the command is handed already open, and so can use unseen. */
#ifndef GTS_TRACE_DEPS_INHERITED_FDS_H
#define GTS_TRACE_DEPS_INHERITED_FDS_H

#include "model.h"

struct inherited_fd {
	int fd;
	off_t offset;
	struct stamp stamp;
};

/* Zeroed means empty. The caller frees items. */
struct inherited_fds {
	struct inherited_fd *items;
	size_t len, cap;
};

/* Note how each stands before the command; afterwards, mark the report incomplete if one was used.
 */
void inherited_fds_list(struct inherited_fds *all);
void inherited_fds_check(struct model *model, const struct inherited_fds *all);

#endif
