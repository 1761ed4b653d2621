#include "follow.h"

#include "base/diag.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/program.h"
#include "detour.h"
#include "known/make.h"

#include <stdlib.h>
#include <string.h>

void follow_stop(void)
{
	const char *list = getenv("LD_PRELOAD");
	char *theirs = list ? mem_string(list) : NULL;

	if (theirs && detour_unlist(theirs))
		setenv("LD_PRELOAD", theirs, 1);
	else
		unsetenv("LD_PRELOAD");
	unsetenv(DETOUR_VARIABLE);
	free(theirs);
}

void follow_into(const struct session *session, const char *program)
{
	const char *theirs = getenv("LD_PRELOAD");
	struct buf value = { 0 };
	bool takes = loader_takes_preload(".", program);
	bool is_builder = make_is_builder(path_base(program));

	if (!takes && is_builder)
		diag_warn("%s: is linked statically, or for another C library; running uncached",
			  program);
	/* A static program ignores the variables, and hands them on. */
	if (takes || !loader_interpreter(program, &value)) {
		buf_set(&value, "%s%s%s", theirs ? theirs : "", theirs ? ":" : "",
			session->settings.library);
		setenv("LD_PRELOAD", value.data, 1);
		buf_set(&value, "%s%ld %s %s", takes && is_builder ? DETOUR_HIDDEN : "",
			session->settings.tracer, session->path.data, session->settings.helper);
		setenv(DETOUR_VARIABLE, value.data, 1);
	}
	buf_free(&value);
}
