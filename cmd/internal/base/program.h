/* Finding programs. Starting them is in base/child.h. */
#ifndef GTS_BASE_PROGRAM_H
#define GTS_BASE_PROGRAM_H

#include "base/sys.h"

/* The file that execvp() would run, which the caller frees; or NULL, with execvp()'s errno. */
char *program_find(const char *name);

/* The same with another value for PATH, which may be NULL. */
char *program_find_in(const char *dirs, const char *name);

/* The directory that holds the running program, which the caller frees; or NULL. */
char *program_home(void);

/* Like program_find(), for a command of this suite: look beside the running program first. */
char *program_sibling(const char *name);

/* The path of a file that the suite keeps in LIBDIR/gts-cache, which the caller frees; or NULL. */
char *program_library(const char *name);

/* The exit status that env(1) gives when a program cannot be started for this reason. */
int program_failure_status(int error);

#endif
