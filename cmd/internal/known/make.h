/* What we know of make and ninja: their names, and what they tell the commands that they start. */
#ifndef GTS_KNOWN_MAKE_H
#define GTS_KNOWN_MAKE_H

#include "base/child.h"
#include "base/strvec.h"

#define GNU_MAKES "make gmake"
#define NINJAS "ninja samu"

/* All that decide by the times of files what to run. */
#define ALL_MAKES GNU_MAKES " bmake " NINJAS

/* The variables that make keeps up for itself, as names and globs. */
#define MAKE_OWN_VARIABLES "MAKEFLAGS MFLAGS MAKELEVEL MAKEOVERRIDES MAKE_TERM*"

/* Whether a name is that of a GNU make or a ninja, which start a process for each recipe. */
bool make_is_builder(const char *name);

/* Append the names of the variables by which a make hands its options and depth to another. */
void make_add_inherited_variables(struct strvec *names);

/* Whether a variable holds make's options. */
bool make_is_flags_variable(const char *name);

/* Whether a word of such a variable only says how many jobs run, and through which descriptors. */
bool make_is_job_flag(const char *word);

/* Whether an argument of a build tool seems only to say how many jobs run. */
bool make_is_job_argument(const char *word);

/* The make that this process runs under, if any. */

/* Whether we are part of a recipe; whether its make runs several at once. */
bool make_is_above(void);
bool make_is_parallel(void);

/* Whether a descriptor has the number of an end of the jobserver's pipe; whether a path is its
 * FIFO. */
bool make_is_jobserver_fd(int fd);
bool make_is_jobserver_path(const char *path);

/* The nearest ancestor that is make, or 0. */
pid_t make_nearest(void);

/* The outermost make of the build that this process is a part of. */
struct process_id make_outermost(void);

#endif
