/* What became of the steps of a build, and the summary of that. */
#ifndef GTS_BUILD_CACHED_TALLY_H
#define GTS_BUILD_CACHED_TALLY_H

#include "session.h"
#include "store/sha.h"

enum fate {
	FATE_HIT,
	FATE_MISS,
	FATE_UNCACHED,
	FATES,
};

/* What a step tells of itself. */
struct mention {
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

/* The sum of the mentions. */
struct tally {
	struct buf bytes;
	size_t counts[FATES];
	nanos saved;
	struct buf keys; /* sorted */
	struct causes {
		struct cause *items;
		size_t len, cap;
	} causes;
};

/* Count a step. */
void tally_add(const struct session *session, struct mention mention);

/* Sum up a session. tally_free() must follow. */
void tally_read(struct tally *tally, const struct session *session);
void tally_free(struct tally *tally);

/* Print the causes, the most costly first, and then the counts. */
void tally_print(struct tally *tally);

#endif
