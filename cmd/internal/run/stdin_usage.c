#include "run/stdin_usage.h"

#include "store/note.h"
#include "store/pairs.h"

/* Times and sizes are rounded up, so that most runs leave the hint as it is. */
#define STEP (SECOND / 4)
enum { LEAST_BITS = 20, MOST_BITS = 62 };

struct gts_sum stdin_usage_id(const struct key *key)
{
	return note_id("stdin", span_from(key->pairs.data, key->before_interpreters));
}

static struct stdin_usage widest(struct stdin_usage a, struct stdin_usage b)
{
	return (struct stdin_usage){ .kind = LARGER(a.kind, b.kind),
				     .took = LARGER(a.took, b.took),
				     .size = LARGER(a.size, b.size) };
}

struct stdin_usage stdin_usage_recall(struct cache *cache, const struct key *key)
{
	struct stdin_usage most = { .kind = STDIN_UNKNOWN };
	struct buf list = { 0 };

	note_read(cache, FOLDER_HINTS, stdin_usage_id(key), &list);
	for (struct wire in = { .rest = buf_span(&list) }; wire_more(&in);) {
		struct wire one = { .rest = wire_bytes(&in) };
		enum stdin_usage_kind kind = wire_u8(&one);
		nanos steps = wire_u32(&one);
		uint8_t bits = wire_u8(&one);

		if (wire_done(&one) && kind <= STDIN_READS_PART && steps <= DAY / STEP &&
		    bits <= MOST_BITS)
			most = widest(most, (struct stdin_usage){ .kind = kind,
								  .took = steps * STEP,
								  .size = 1ULL << bits });
	}
	buf_free(&list);
	return most;
}

void stdin_usage_put(struct buf *hints, struct cache *cache, const struct key *key,
		     struct stdin_usage usage)
{
	struct gts_sum id = stdin_usage_id(key);
	struct buf text = { 0 };
	uint8_t bits = LEAST_BITS;

	usage = widest(usage, stdin_usage_recall(cache, key));
	while (bits < MOST_BITS && 1ULL << bits < usage.size)
		bits++;
	wire_put_u8(&text, (uint8_t)usage.kind);
	wire_put_u32(&text, (uint32_t)((SMALLER(usage.took, DAY) - 1) / STEP + 1));
	wire_put_u8(&text, bits);
	pairs_put(hints, "", SUM_SPAN(id), buf_span(&text));
	buf_free(&text);
}

void stdin_usage_note(struct cache *cache, const struct key *key, struct stdin_usage usage)
{
	struct buf hints = { 0 };

	stdin_usage_put(&hints, cache, key, usage);
	hint_add_all(cache, buf_span(&hints));
	buf_free(&hints);
}

nanos stdin_usage_patience(struct stdin_usage usage)
{
	if (usage.kind == STDIN_READS_PART)
		return 0;
	return 2 * usage.took + (usage.kind == STDIN_READS ? 2 * SECOND : 0);
}
