/* Files that the command is handed already open, and so can use unseen. */
#ifndef GTS_TRACE_HEIRLOOM_H
#define GTS_TRACE_HEIRLOOM_H

#include "model.h"

struct heirloom {
	int fd;
	off_t offset;
	struct stamp stamp;
};

/* Zeroed means empty. The caller frees items. */
struct heirlooms {
	struct heirloom *items;
	size_t len, cap;
};

/* Note how each stands before the command; afterwards, put the model in doubt if one was used. */
void heirlooms_list(struct heirlooms *all);
void heirlooms_check(struct model *model, const struct heirlooms *all);

#endif
