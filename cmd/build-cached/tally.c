#include "tally.h"

#include "base/diag.h"
#include "base/mem.h"
#include "base/units.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_CAUSES = 10 };

struct cause {
	const char *text;
	nanos cost;
	size_t steps;
};

struct causes {
	struct cause *items;
	size_t len, cap;
};

void tally_add(const struct session *session, enum fate fate, nanos time,
	       const struct strvec *causes)
{
	size_t count = causes && session->settings.why ? SMALLER(causes->len, MOST_CAUSES) : 0;
	struct buf record = { 0 };

	wire_put_u8(&record, (uint8_t)fate);
	wire_put_u64(&record, (uint64_t)time);
	wire_put_u8(&record, (uint8_t)count);
	for (size_t i = 0; i < count; i++)
		wire_put_string(&record, causes->items[i]);
	session_append(session, buf_span(&record));
	buf_free(&record);
}

static int by_text(const void *a, const void *b)
{
	return strcmp(((const struct cause *)a)->text, ((const struct cause *)b)->text);
}

static int by_cost(const void *a, const void *b)
{
	const struct cause *first = a, *second = b;

	return first->cost == second->cost ? by_text(a, b) : first->cost < second->cost ? 1 : -1;
}

static void print_causes(struct causes *causes)
{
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

void tally_print(const struct session *session, bool asked)
{
	size_t counts[FATES] = { 0 };
	struct causes causes = { 0 };
	struct buf tally = { 0 };
	nanos saved = 0;

	session_read(session, &tally);
	for (struct wire in = { .rest = buf_span(&tally) }; wire_more(&in);) {
		enum fate fate = wire_u8(&in) % FATES;
		nanos time = (nanos)wire_u64(&in);

		counts[fate]++;
		saved += fate == FATE_HIT ? time : 0;
		for (uint8_t count = wire_u8(&in); count; count--)
			*VEC_ADD(&causes) = (struct cause){ .text = wire_string(&in),
							    .cost = time,
							    .steps = 1 };
	}
	print_causes(&causes);
	if (asked || counts[FATE_HIT] || counts[FATE_MISS])
		diag("%zu hit, %zu missed, %zu cannot be cached; saved %s", counts[FATE_HIT],
		     counts[FATE_MISS], counts[FATE_UNCACHED], units_duration(saved).text);
	free(causes.items);
	buf_free(&tally);
}
