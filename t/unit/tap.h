/* Just enough of TAP for the unit tests. */
#ifndef GTS_UNIT_TAP_H
#define GTS_UNIT_TAP_H

#include "base/buf.h"
#include "base/quote.h"

#include <stdio.h>
#include <string.h>

static unsigned tap_count;

/* Assert that two strings are equal. NULL counts as "(none)". */
static inline void is(const char *got, const char *wanted, const char *what)
{
	struct buf name = { 0 };
	bool same = strcmp(got ? got : "(none)", wanted) == 0;

	quote_display(&name, span_of(what));
	for (char *hash; name.data && (hash = strchr(name.data, '#'));)
		*hash = '%';
	printf("%sok %u - %s\n", same ? "" : "not ", ++tap_count, buf_string(&name));
	if (!same)
		fprintf(stderr, "# %s\n#    got: %s\n# wanted: %s\n", buf_string(&name),
			got ? got : "(none)", wanted);
	buf_free(&name);
}

/* The same for a buf, which is released. */
static inline void is_buf(struct buf *got, const char *wanted, const char *what)
{
	is(buf_string(got), wanted, what);
	buf_free(got);
}

/* Print the plan, and return the exit status. */
static inline int finish(void)
{
	printf("1..%u\n", tap_count);
	return 0;
}

#endif
