/*
 * What a command that make starts shows of itself, before it runs. Only a trace can tell the rest.
 */
#ifndef GTS_BUILD_CACHED_LINE_H
#define GTS_BUILD_CACHED_LINE_H

#include "base/buf.h"

struct line {
	struct buf text; /* a shell's script, or else the words */
	struct buf tool; /* the first command in it that does real work */
	bool runs_builder;
	bool is_trivial; /* it can make no file that is worth keeping */
};

/* Whether a name is that of a make or a ninja. */
bool line_is_builder(const char *name);

/* Read a command. line_free() must follow. */
void line_read(struct line *line, char *const *argv);
void line_free(struct line *line);

#endif
