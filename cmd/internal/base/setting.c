#include "base/setting.h"

#include "base/mem.h"
#include "base/user_path.h"

#include <stdlib.h>
#include <string.h>

const char *setting_text(const char *name)
{
	const char *value = getenv(name);

	return value && *value ? value : NULL;
}

char *setting_path(const char *name)
{
	const char *value = setting_text(name);
	char *meant = value ? user_path(value) : NULL;

	return meant || !value ? meant : mem_string(value);
}

bool setting_flag(const char *name)
{
	const char *value = setting_text(name);

	return value && strcmp(value, "0") != 0 && strcmp(value, "false") != 0 &&
	       strcmp(value, "no") != 0;
}
