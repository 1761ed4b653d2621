/* What of the trace of a batch its passes rest on: all but its own files, and the machine's
 * accidents. */
#ifndef GTS_XARGS_CACHED_GROUNDS_H
#define GTS_XARGS_CACHED_GROUNDS_H

#include "run/report.h"

struct grounds {
	struct manifest
		read; /* files whose content is yet to be hashed, and must not have changed */
	struct manifest other;
};

/* Fill empty grounds. members has the paths of the batch, free of links. */
void grounds_find(struct grounds *grounds, const struct layout *layout, struct report *report,
		  struct strvec *members);
void grounds_free(struct grounds *grounds);

#endif
