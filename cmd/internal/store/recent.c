#include "store/recent.h"

#include "store/note.h"
#include "store/pairs.h"
#include "store/xxh.h"

/* Command lines share so many hints between them. */
enum { BUCKETS = 4096 };

static void find_ids(struct span pairs, struct gts_sum ids[2])
{
	struct wire in = { .rest = pairs };
	struct buf words = { 0 };
	struct pair pair = { .value = span_of("") };

	pairs_next(&in, &pair);
	ids[0] = note_id("recent of a program", pair.value);
	wire_put_bytes(&words, pair.value);
	while (pairs_next(&in, &pair) && !span_equal(pair.name, span_of("input")))
		if (span_equal(pair.name, span_of("arg")))
			wire_put_bytes(&words, pair.value);
	buf_set(&words, "%u", (unsigned)(xxh_short(xxh_of(buf_span(&words))) % BUCKETS));
	ids[1] = note_id("recent of a command line", buf_span(&words));
	buf_free(&words);
}

void recent_add(struct cache *cache, struct span pairs, struct gts_sum key)
{
	struct gts_sum ids[2];

	find_ids(pairs, ids);
	for (size_t i = 0; i < COUNT(ids); i++)
		hint_add(cache, ids[i], SUM_SPAN(key));
}

void recent_list(struct cache *cache, struct span pairs, struct buf *keys)
{
	struct buf list = { 0 };
	struct gts_sum ids[2];

	find_ids(pairs, ids);
	for (size_t i = 0; i < COUNT(ids); i++)
		if (note_read(cache, FOLDER_HINTS, ids[i], &list))
			buf_add_span(keys, buf_span(&list));
	buf_free(&list);
}
