#include "base/setting.h"

#include <stdlib.h>
#include <string.h>

const char *setting_text(const char *name)
{
	const char *value = getenv(name);

	return value && *value ? value : NULL;
}

bool setting_flag(const char *name)
{
	const char *value = setting_text(name);

	return value && strcmp(value, "0") != 0 && strcmp(value, "false") != 0 &&
	       strcmp(value, "no") != 0;
}
