/* The report as people and other programs read it. */
#ifndef GTS_TRACE_DEPS_FORMAT_H
#define GTS_TRACE_DEPS_FORMAT_H

#include "trace/judge/model.h"

enum format {
	FORMAT_LIST,
	FORMAT_MAKE,
	FORMAT_JSON,
	FORMAT_COUNT,
};

/* The format with a name, or FORMAT_COUNT. */
enum format format_named(const char *name);

/* Append the report of a concluded model. A rule with no outputs gets this target. */
void format_report(struct buf *out, const struct model *model, enum format format,
		   const char *target);

#endif
