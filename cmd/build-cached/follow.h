/* Following a build down to its makes: the variables that load build.so into a program. */
#ifndef GTS_BUILD_CACHED_FOLLOW_H
#define GTS_BUILD_CACHED_FOLLOW_H

#include "session.h"

/* Take them out of our environment, which is then the one that the build meant to give. */
void follow_stop(void);

/* Put them in for a program, if it can take the library. A make that cannot gets a warning. */
void follow_into(const struct session *session, const char *program);

#endif
