/* What the text of a script gives away, where its interpreter makes no call that would. */
#ifndef GTS_TRACE_SCRIPTS_H
#define GTS_TRACE_SCRIPTS_H

#include "trace/judge/model.h"

/* Note what some code needs. The file form reads it first; a large or binary file is no script. */
void scripts_scan(struct model *model, const struct behaviour *behaviour, struct span code);
void scripts_scan_file(struct model *model, const struct behaviour *behaviour, const char *path);

/* Assume the worst of a shell whose script comes through a pipe. */
void scripts_unseen(struct model *model);

#endif
