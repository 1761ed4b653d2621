/* Environment variables, where an empty one counts as unset. */
#ifndef GTS_BASE_SETTING_H
#define GTS_BASE_SETTING_H

#include "base/sys.h"

/* The value of a variable, or NULL. */
const char *setting_text(const char *name);

/* The same for a path, as user_path() understands it. The caller frees it. */
char *setting_path(const char *name);

/* Whether a variable is set to something other than "0", "false" or "no". */
bool setting_flag(const char *name);

#endif
