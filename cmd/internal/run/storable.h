/*
 * Deciding that a run is not stored. Every rule is here, or is asked for from here. Each function
 * returns false, with the reason that -v prints, if the result must not be kept.
 */
#ifndef GTS_RUN_STORABLE_H
#define GTS_RUN_STORABLE_H

#include "deps/manifest.h"
#include "key/key.h"
#include "run/execute.h"

/* What to expect of the next run of a command that was not stored. */
enum outlook {
	OUTLOOK_OPEN,
	OUTLOOK_SAME,    /* it was for what the command does, and not by chance */
	OUTLOOK_BUILDER, /* it is a step that runs a build of its own */
};

/* What a run turned out to rest on. Zeroed means empty. */
struct findings {
	struct manifest manifest;
	struct buf encoded;    /* the manifest as a hint holds it */
	struct buf volatility; /* why more than files mattered, if they did */
	struct entry_key key;
	enum outlook outlook;
	bool only_compiles;
};

/* Before the command starts: whether the options and the input allow it. */
bool storable_beforehand(const struct task *task, const struct input *input, struct buf *why);

/*
 * After it has ended. This also lists its outputs in the recording, and fills in the findings.
 * served has the files on servers that were examined before the start.
 */
bool storable_afterwards(const struct execution *execution, const struct files *served,
			 struct recording *recording, struct findings *findings, struct buf *why);

/* After saving it, and after any eviction: whether it can indeed be found. */
bool storable_survived(const struct execution *execution, const struct recording *recording,
		       const struct findings *findings, struct buf *why);

/* Release findings. */
void findings_free(struct findings *findings);

#endif
