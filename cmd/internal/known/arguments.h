/* The paths that an argument may name. Most of them will not exist. */
#ifndef GTS_KNOWN_ARGUMENTS_H
#define GTS_KNOWN_ARGUMENTS_H

#include "base/strvec.h"

/*
 * Append the argument, what follows each = or leading @ in it, and the parts of a -Wl, list.
 * With expand, the words in an @FILE count as arguments too, as they do to compilers.
 */
void arguments_paths(const char *argument, bool expand, struct strvec *paths);

#endif
