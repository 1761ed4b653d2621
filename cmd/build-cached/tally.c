#include "tally.h"

#include "base/diag.h"
#include "base/mem.h"
#include "base/units.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_CAUSES = 10 };

void tally_add(const struct session *session, struct mention mention)
{
	size_t count = mention.causes && session->settings.why
			       ? SMALLER(mention.causes->len, MOST_CAUSES)
			       : 0;
	struct buf record = { 0 };

	wire_put_u8(&record, (uint8_t)mention.fate);
	wire_put_u64(&record, (uint64_t)mention.time);
	buf_add_span(&record, SUM_SPAN(mention.key));
	wire_put_u8(&record, (uint8_t)count);
	for (size_t i = 0; i < count; i++)
		wire_put_string(&record, mention.causes->items[i]);
	session_append(session, buf_span(&record));
	buf_free(&record);
}

static int by_key(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct gts_sum));
}

void tally_read(struct tally *tally, const struct session *session)
{
	*tally = (struct tally){ .saved = 0 };
	session_read(session, &tally->bytes);
	for (struct wire in = { .rest = buf_span(&tally->bytes) }; wire_more(&in);) {
		enum fate fate = wire_u8(&in) % FATES;
		nanos time = (nanos)wire_u64(&in);
		struct span key = wire_take(&in, sizeof(struct gts_sum));

		tally->counts[fate]++;
		tally->saved += fate == FATE_HIT ? time : 0;
		if (fate != FATE_UNCACHED)
			buf_add_span(&tally->keys, key);
		for (uint8_t count = wire_u8(&in); count; count--)
			*VEC_ADD(&tally->causes) = (struct cause){ .text = wire_string(&in),
								   .cost = time,
								   .steps = 1 };
	}
	if (tally->keys.len)
		qsort(tally->keys.data, tally->keys.len / sizeof(struct gts_sum),
		      sizeof(struct gts_sum), by_key);
}

void tally_free(struct tally *tally)
{
	buf_free(&tally->bytes);
	buf_free(&tally->keys);
	free(tally->causes.items);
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

static void print_causes(struct tally *tally)
{
	struct causes *causes = &tally->causes;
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

void tally_print(struct tally *tally)
{
	print_causes(tally);
	diag("%zu hit, %zu missed, %zu cannot be cached; saved %s", tally->counts[FATE_HIT],
	     tally->counts[FATE_MISS], tally->counts[FATE_UNCACHED],
	     units_duration(tally->saved).text);
}
