/* What became of the steps of a build, and the summary of that. */
#ifndef GTS_BUILD_CACHED_TALLY_H
#define GTS_BUILD_CACHED_TALLY_H

#include "session.h"

enum fate {
	FATE_HIT,
	FATE_MISS,
	FATE_UNCACHED,
	FATES,
};

/* Count a step, with the time that it saved or took. causes may be NULL. */
void tally_add(const struct session *session, enum fate fate, nanos time,
	       const struct strvec *causes);

/* Print the causes, the most costly first, and then the counts. Unless asked, only if some step
 * could be cached. */
void tally_print(const struct session *session, bool asked);

#endif
