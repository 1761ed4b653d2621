/* Paths as people and other tools hand them over, and the files that they mean. */
#ifndef GTS_BASE_USER_PATH_H
#define GTS_BASE_USER_PATH_H

#include "base/sys.h"

/*
 * The path that a name stands for, which the caller frees; or NULL if it stands for itself.
 * A leading ~ or ~user is a home directory, and "caf\303\251" is a name as git quotes it. But a
 * file that really has such a name is taken to be meant.
 */
char *user_path(const char *name);

/* The nearest directory upward that has a .git, or else the working directory; or NULL. The caller
 * frees it. */
char *user_project(void);

#endif
