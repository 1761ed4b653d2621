/* What became of the steps of a build, and the summary of that. */
#ifndef GTS_BUILD_CACHED_SUMMARY_H
#define GTS_BUILD_CACHED_SUMMARY_H

#include "session.h"
#include "store/sha.h"

enum fate {
	FATE_HIT,
	FATE_MISS,
	FATE_UNCACHED,
	FATE_CONFIRMED, /* by an audit */
	FATE_DISPROVED, /* its one cause is the difference */
	FATES,
};

/* What a step tells of itself. */
struct step_result {
	enum fate fate;
	nanos time;                  /* that it saved, or took */
	struct gts_sum key;          /* of a hit or a miss */
	const struct strvec *causes; /* or NULL */
};

struct cause {
	const char *text;
	nanos cost;
	size_t steps;
};

/* The sum of the results. */
struct summary {
	struct buf bytes;
	size_t counts[FATES];
	nanos saved;
	struct buf keys; /* sorted */
	struct strvec differences;
	struct causes {
		struct cause *items;
		size_t len, cap;
	} causes;
};

/* Count a step. */
void summary_add(const struct session *session, struct step_result result);

/* Sum up a session. summary_free() must follow. */
void summary_read(struct summary *summary, const struct session *session);
void summary_free(struct summary *summary);

/* Print the causes, the most costly first, and then the counts. */
void summary_print(struct summary *summary, bool audited);

#endif
