#include "build.h"

#include "base/clock.h"
#include "base/diag.h"
#include "base/mem.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_CAUSES = 10 };

/* An audit's difference is always shown. Other causes are only for --why. */
static size_t causes_to_keep(const struct session *session, const struct step_result *result)
{
	if (!result->causes)
		return 0;
	if (!session->settings.why && result->outcome != STEP_DISPROVED)
		return 0;
	return SMALLER(result->causes->len, MOST_CAUSES);
}

void summary_add(const struct session *session, struct step_result result)
{
	size_t count = causes_to_keep(session, &result);
	struct buf record = { 0 };

	wire_put_u8(&record, (uint8_t)result.outcome);
	wire_put_u64(&record, (uint64_t)result.time);
	buf_add_span(&record, SUM_SPAN(result.key));
	wire_put_u8(&record, (uint8_t)count);
	for (size_t i = 0; i < count; i++)
		wire_put_string(&record, result.causes->items[i]);
	session_append(session, buf_span(&record));
	buf_free(&record);
}

static int by_key(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct gts_sum));
}

void summary_read(struct summary *summary, const struct session *session)
{
	*summary = (struct summary){ .saved = 0 };
	session_read(session, &summary->bytes);
	for (struct wire in = { .rest = buf_span(&summary->bytes) }; wire_more(&in);) {
		enum step_outcome outcome = wire_u8(&in) % STEP_OUTCOME_COUNT;
		nanos time = (nanos)wire_u64(&in);
		struct span key = wire_take(&in, sizeof(struct gts_sum));

		summary->counts[outcome]++;
		if (outcome == STEP_HIT)
			summary->saved += time;
		if (outcome != STEP_UNCACHED && outcome != STEP_DISPROVED)
			buf_add_span(&summary->keys, key);
		for (uint8_t count = wire_u8(&in); count; count--) {
			if (outcome == STEP_DISPROVED)
				strvec_add(&summary->differences, wire_string(&in));
			else
				*VEC_ADD(&summary->causes) = (struct cause){
					.text = wire_string(&in), .cost = time, .steps = 1
				};
		}
	}
	if (summary->keys.len)
		qsort(summary->keys.data, summary->keys.len / sizeof(struct gts_sum),
		      sizeof(struct gts_sum), by_key);
}

void summary_free(struct summary *summary)
{
	buf_free(&summary->bytes);
	buf_free(&summary->keys);
	strvec_free(&summary->differences);
	free(summary->causes.items);
}

static int by_text(const void *a, const void *b)
{
	return strcmp(((const struct cause *)a)->text, ((const struct cause *)b)->text);
}

static int by_cost(const void *a, const void *b)
{
	const struct cause *first = a, *second = b;

	if (first->cost == second->cost)
		return by_text(a, b);
	return first->cost < second->cost ? 1 : -1;
}

/* Join the causes that have the same text, and print the most costly. */
static void print_causes(struct summary *summary)
{
	struct causes *causes = &summary->causes;
	size_t kept = 0;

	VEC_SORT(causes, by_text);
	for (size_t i = 0; i < causes->len; i++) {
		if (kept && by_text(&causes->items[kept - 1], &causes->items[i]) == 0) {
			causes->items[kept - 1].cost += causes->items[i].cost;
			causes->items[kept - 1].steps++;
		} else {
			causes->items[kept++] = causes->items[i];
		}
	}
	causes->len = kept;
	VEC_SORT(causes, by_cost);
	for (size_t i = 0; i < SMALLER(kept, MOST_CAUSES); i++)
		diag("why: %s in %zu: %s", units_duration(causes->items[i].cost).text,
		     causes->items[i].steps, causes->items[i].text);
	if (kept > MOST_CAUSES)
		diag("why: and %zu more", kept - MOST_CAUSES);
}

void summary_print(struct summary *summary, bool audited)
{
	const size_t *counts = summary->counts;
	struct buf rest = { 0 };

	buf_format(&rest, "%zu missed, ", counts[STEP_MISS]);
	if (counts[STEP_UNCONFIRMED])
		buf_format(&rest, "%zu unconfirmed, ", counts[STEP_UNCONFIRMED]);
	buf_format(&rest, "%zu cannot be cached", counts[STEP_UNCACHED]);
	print_causes(summary);
	if (audited)
		diag("%zu the same, %zu different, %s", counts[STEP_CONFIRMED],
		     counts[STEP_DISPROVED], rest.data);
	else
		diag("%zu hit, %s; saved %s", counts[STEP_HIT], rest.data,
		     units_duration(summary->saved).text);
	buf_free(&rest);
}
