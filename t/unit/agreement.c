/* How long two runs that read the clock vouch for. */
#include "trace/judge/agreement.h"
#include "tap.h"

#include <stdlib.h>
#include <time.h>

/* 2030-01-10 12:30:10 UTC. */
#define NOON (1894278610 * SECOND)

/* Weigh a run that begins some seconds after one at NOON, and give the end of its cover. */
static void covers(double seconds, int shown_unit, const char *wanted, const char *what)
{
	struct testimony run = {
		.doubts = DOUBT_CLOCK, .start = NOON, .end = NOON, .shown_unit = shown_unit * SECOND
	};
	const struct agreement first = agreement_weigh(&(struct agreement){ 0 }, &run);
	char text[32] = "unconfirmed";
	struct tm fields;

	run.start = run.end = NOON + (nanos)(seconds * (double)SECOND);

	const struct agreement second = agreement_weigh(&first, &run);
	const time_t until = (time_t)(second.until / SECOND);

	if (second.standing == STANDING_CONFIRMED)
		strftime(text, sizeof text, "%m-%d %T", gmtime_r(&until, &fields));
	is(text, wanted, what);
}

int main(void)
{
	setenv("TZ", "UTC0", 1);
	tzset();
	covers(0.5, 0, "unconfirmed", "runs in one second prove nothing");
	covers(-5, 0, "unconfirmed", "nor does a first run that lies ahead");
	covers(2, 0, "01-10 12:31:12", "seconds apart vouch for a minute");
	covers(2, 60, "01-10 12:31:00", "or to the end of one that an output may show");
	covers(120, 0, "01-11 00:00:00", "minutes apart vouch for the day");
	covers(120, 60, "01-11 00:00:00", "even if a number looks like the minute");
	covers(120, 3600, "01-10 13:00:00", "or to the end of an hour that an output may show");
	covers(86400, 0, "02-01 00:00:00", "different days vouch for the month");
	return finish();
}
