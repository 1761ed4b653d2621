/*
 * What the outputs of a run give away. If they hold the path of the checkout, the value of an
 * incidental variable, the time of an input or the name of a scratch file, the run rests on that.
 */
#ifndef GTS_RUN_EVIDENCE_H
#define GTS_RUN_EVIDENCE_H

#include "run/capture.h"
#include "run/collect.h"
#include "trace/judge/report.h"

/*
 * Add what they show to a manifest, and mark the depfiles that a restore can rewrite. The report
 * is empty if there was no tracer. False if the run must not be stored.
 */
bool evidence_weigh(const struct layout *layout, const struct report *report,
		    struct capture *capture, struct collection *collection,
		    struct manifest *manifest, struct buf *why);

/* Release 1.0 shared results under --root unsearched. Whether one of those may name a checkout. */
bool evidence_may_name_checkout(const struct record *record, const struct layout *layout,
				struct cache *cache);

#endif
