/* What the user hands over: variables, paths and lists. An empty variable counts as unset. */
#ifndef GTS_BASE_SETTING_H
#define GTS_BASE_SETTING_H

#include "base/buf.h"
#include "base/strvec.h"
#include "base/sys.h"

/* The value of a variable, or NULL. */
const char *setting_text(const char *name);

/* The same for a path, as user_path() understands it. The caller frees it. */
char *setting_path(const char *name);

/* Whether a variable is set to something other than "0", "false" or "no". */
bool setting_flag(const char *name);

/* Paths as people and other tools hand them over, and the files that they mean. */

/*
 * The path that a name stands for, which the caller frees; or NULL if it stands for itself.
 * A leading ~ or ~user is a home directory, and "caf\303\251" is a name as git quotes it. But a
 * file that really has such a name is taken to be meant.
 */
char *user_path(const char *name);

/*
 * The nearest directory upward that has a .git, or else the working directory; or NULL. The caller
 * frees it.
 */
char *user_project(void);

/*
 * The one way to read a list of keys or paths. Items are separated by NULs, or else are lines,
 * where CRLF or CR, a byte-order mark, blank lines and a missing last newline change nothing, and
 * UTF-16 behind its mark is converted to UTF-8.
 */

enum list_format {
	LIST_LINES,
	LIST_NULS,
	LIST_EITHER, /* NULs if the list ends with one */
};

/* Append the items of a text, which may get converted. Returns NULL, or what is wrong with it. */
const char *list_parse(struct buf *text, enum list_format format, struct strvec *items);

/*
 * Append the items of a file, as user_path() understands them. "-" is standard input. On failure,
 * why names the cause.
 */
bool list_read(const char *path, enum list_format format, struct strvec *items, struct buf *why);

#endif
