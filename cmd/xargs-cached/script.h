/* As much of the shell as it takes to put file names into the script of `sh -c` safely. */
#ifndef GTS_XARGS_CACHED_SCRIPT_H
#define GTS_XARGS_CACHED_SCRIPT_H

#include "base/buf.h"
#include "base/strvec.h"

/* Where the script of a shell is among the words, even behind env or nice; or 0. */
size_t script_position(const struct strvec *argv);

/* Follow the quoting at the start of text, keeping what is open. Returns the bytes that took. */
size_t script_follow_quotes(struct buf *open, const char *text);

/* Append a use of a variable, quoted to suit what is open. */
void script_add_variable(struct buf *out, const struct buf *open, const char *name);

/* Whether a script seems to use all of its arguments; whether it uses the first. */
bool script_mentions_all(const char *script);
bool script_mentions_first(const char *script);

#endif
