#include "follow.h"

#include "base/diag.h"
#include "base/loader.h"
#include "base/path.h"
#include "base/words.h"
#include "detour.h"
#include "line.h"

#include <stdlib.h>
#include <string.h>

/* Our library goes first, and the user's own follow it. */
void follow_stop(void)
{
	const char *list = getenv("LD_PRELOAD");
	struct buf first = { 0 };

	buf_add(&first, list ? list : "", list ? strcspn(list, ":") : 0);
	if (list && words_match("*/gts-cache/build.so /proc/*/fd/*", buf_string(&first))) {
		if (list[first.len])
			setenv("LD_PRELOAD", list + first.len + 1, 1);
		else
			unsetenv("LD_PRELOAD");
	}
	unsetenv(DETOUR_VARIABLE);
	buf_free(&first);
}

void follow_into(const struct session *session, const char *program)
{
	const char *theirs = getenv("LD_PRELOAD");
	struct buf value = { 0 };
	bool takes = loader_takes_preload(".", program);
	bool is_builder = line_is_builder(path_base(program));

	if (!takes && is_builder)
		diag_warn("%s: is linked statically, or for another C library; running uncached",
			  program);
	/* A static program ignores the variables, and hands them on. */
	if (takes || !loader_interpreter(program, &value)) {
		buf_fail(&value, "%s%s%s", session->settings.library, theirs ? ":" : "",
			 theirs ? theirs : "");
		setenv("LD_PRELOAD", value.data, 1);
		buf_fail(&value, "%s%s %s", takes && is_builder ? DETOUR_HIDDEN : "",
			 session->path.data, session->settings.helper);
		setenv(DETOUR_VARIABLE, value.data, 1);
	}
	buf_free(&value);
}
