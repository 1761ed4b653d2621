/* The programs that run a script: the one on its #! line, what env starts there, and theirs. */
#ifndef GTS_KNOWN_INTERPRETERS_H
#define GTS_KNOWN_INTERPRETERS_H

#include "base/clock.h"
#include "base/strvec.h"

/* Append their paths. One that env would not find is left out. True if any came from PATH. */
bool interpreters_find(const char *program, struct strvec *paths);

/* The latest change to a program or a link that leads to it, or FOREVER if that is not known. */
nanos interpreters_last_change(const char *path);

#endif
