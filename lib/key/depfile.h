/* The make-style lists of inputs that compilers write. */
#ifndef GTS_KEY_DEPFILE_H
#define GTS_KEY_DEPFILE_H

#include "base/buf.h"
#include "base/strvec.h"

#define DEPFILE_LIMIT (64 * MIB)

/* Append the prerequisites of every rule. Returns NULL, or what is wrong with the text. */
const char *depfile_parse(struct span text, struct strvec *paths);

/*
 * Append text to out, with each path that is one of the old names, or lies below one, moved to
 * the new name in the same position. Both lists are wire strings.
 */
void depfile_rename(struct buf *out, struct span text, struct span old_names,
		    struct span new_names);

/* Append a path escaped as gcc would, and with colons escaped if asked. False if it cannot be. */
bool depfile_quote(struct buf *out, const char *path, bool colons);

#endif
