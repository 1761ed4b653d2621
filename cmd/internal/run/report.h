/* What trace-deps tells run-cached. Paths are absolute and free of links. */
#ifndef GTS_RUN_REPORT_H
#define GTS_RUN_REPORT_H

#include "key/manifest.h"

#define REPORT_LIMIT (512 * MIB)

/* Zeroed means empty. */
struct report {
	struct manifest
		inputs; /* each has a state, unless it is a regular file that was left alone */
	struct strvec changed; /* written, made or removed */
	struct buf climbed;    /* the highest directory that a relative path reached by ".." */
	struct buf volatility; /* why the result may depend on more than files, if it may */
	struct buf incomplete; /* why the report may be incomplete, if it may */
};

/* Append the encoding of a report. */
void report_encode(struct buf *out, const struct report *report);

/* Fill an empty report. False if the bytes are cut short or malformed. */
bool report_decode(struct report *report, struct span bytes);

/* Release a report. */
void report_free(struct report *report);

#endif
