/*
 * Lifting doubts by a second run. It is portable.
 *
 * A run that read the clock or drew random bytes may or may not have put them into its result. Its
 * entry then holds only a sum of that result, and the next call runs the command again. If the two
 * agree, the result is stored whole. If they differ, the entry says so for good.
 */
#ifndef GTS_TRACE_JUDGE_AGREEMENT_H
#define GTS_TRACE_JUDGE_AGREEMENT_H

#include "trace/judge/result.h"

/* What one real run adds to the evidence. */
struct testimony {
	unsigned doubts; /* of enum doubt */
	nanos start, end;
	struct gts_sum result;
	struct gts_sum times; /* of the inputs, for DOUBT_TIMES */
	nanos shown_unit;     /* a minute or an hour, if an output may show that of the run; or 0 */
};

/* Fill in the result and the shown unit. Standard error is left out, since logs carry times. */
void testimony_examine(struct testimony *testimony, uint8_t status, struct run_outputs *outputs);

/* What is known after a run, given what was known before. That is zeroed if nothing was. */
struct agreement agreement_weigh(const struct agreement *before, const struct testimony *run);

/* Whether a result may be replayed at present with no more ado. If not, why says what it lacks. */
bool agreement_holds(const struct agreement *agreement, struct buf *why);

#endif
