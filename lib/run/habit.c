#include "run/habit.h"

#include "cache/hint.h"
#include "cache/note.h"
#include "cache/pairs.h"

/* Times and sizes are rounded up, so that most runs leave the hint as it is. */
#define STEP (SECOND / 4)
enum { LEAST_BITS = 20, MOST_BITS = 62 };

struct sha1 habit_id(const struct key *key)
{
	return note_id("stdin", (struct span){ key->pairs.data, key->before_interpreters });
}

static struct habit widest(struct habit a, struct habit b)
{
	return (struct habit){ LARGER(a.kind, b.kind), LARGER(a.took, b.took),
			       LARGER(a.size, b.size) };
}

struct habit habit_recall(struct cache *cache, const struct key *key)
{
	struct habit most = { HABIT_UNKNOWN };
	struct buf list = { 0 };

	note_read(cache, FOLDER_HINTS, habit_id(key), &list);
	for (struct wire in = { .rest = buf_span(&list) }; wire_more(&in);) {
		struct wire one = { .rest = wire_bytes(&in) };
		enum habit_kind kind = wire_u8(&one);
		nanos steps = wire_u32(&one);
		uint8_t bits = wire_u8(&one);

		if (wire_done(&one) && kind <= HABIT_NIBBLES && steps <= DAY / STEP &&
		    bits <= MOST_BITS)
			most = widest(most, (struct habit){ kind, steps * STEP, 1ULL << bits });
	}
	buf_free(&list);
	return most;
}

void habit_put(struct buf *hints, struct cache *cache, const struct key *key, struct habit habit)
{
	struct sha1 id = habit_id(key);
	struct buf text = { 0 };
	uint8_t bits = LEAST_BITS;

	habit = widest(habit, habit_recall(cache, key));
	while (bits < MOST_BITS && 1ULL << bits < habit.size)
		bits++;
	wire_put_u8(&text, (uint8_t)habit.kind);
	wire_put_u32(&text, (uint32_t)((SMALLER(habit.took, DAY) - 1) / STEP + 1));
	wire_put_u8(&text, bits);
	pairs_put(hints, "", SUM_SPAN(id), buf_span(&text));
	buf_free(&text);
}

void habit_note(struct cache *cache, const struct key *key, struct habit habit)
{
	struct buf hints = { 0 };

	habit_put(&hints, cache, key, habit);
	hint_add_all(cache, buf_span(&hints));
	buf_free(&hints);
}

nanos habit_patience(struct habit habit)
{
	if (habit.kind == HABIT_NIBBLES)
		return 0;
	return 2 * habit.took + (habit.kind == HABIT_READS ? 2 * SECOND : 0);
}
