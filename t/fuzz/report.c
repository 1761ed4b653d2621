/* The tracer's report: what decodes encodes to the same bytes. */
#include "trace/judge/report.h"
#include "fuzz.h"

static void fuzz(struct span input)
{
	struct report report = { 0 };
	struct buf again = { 0 };

	if (report_decode(&report, input)) {
		report_encode(&again, &report);
		REQUIRE(span_equal(buf_span(&again), input));
	}
	report_free(&report);
	buf_free(&again);
}
