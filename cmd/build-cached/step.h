/* One command that a program of the build has started by way of us. */
#ifndef GTS_BUILD_CACHED_STEP_H
#define GTS_BUILD_CACHED_STEP_H

#include "base/child.h"

/* Take the arguments of detour.h, and run the command: through the cache if make started it. */
struct ending step_take(char **argv);

/* Run a program on our own streams, and wait for it; become it. Errors are reported here. */
struct ending step_run(const char *program, char *const *argv);
struct ending step_become(const char *program, char *const *argv);

#endif
