#include "mark.h"

#include "store/note.h"

/* The cause may be edited away, as __DATE__ can be. Tracing a sub-build would cost its hits. */
#define LIFE (SECOND * 3600 * 24)

struct gts_sum mark_id(const struct key *key, const struct run_options *options)
{
	return note_id(options->ttl == FOREVER ? "unstorable" : "unstorable with a time limit",
		       buf_span(&key->pairs));
}

bool mark_read(struct cache *cache, struct gts_sum id, struct mark *mark)
{
	struct buf note = { 0 };

	note_read(cache, FOLDER_HINTS, id, &note);

	struct wire in = { .rest = buf_span(&note) };
	bool is_builder = wire_flag(&in);
	nanos time = (nanos)wire_u64(&in);

	mark->took = (nanos)wire_u64(&in);
	buf_add_string(&mark->reason, wire_string(&in));
	if (wire_done(&in) && (is_builder || time > clock_now() - LIFE))
		mark->outlook = is_builder ? OUTLOOK_BUILDER : OUTLOOK_SAME;
	buf_free(&note);
	return mark->outlook != OUTLOOK_OPEN;
}

void mark_write(struct cache *cache, struct gts_sum id, const struct run_summary *run, nanos took)
{
	struct buf note = { 0 };

	wire_put_u8(&note, run->outlook == OUTLOOK_BUILDER);
	wire_put_u64(&note, (uint64_t)clock_now());
	wire_put_u64(&note, (uint64_t)took);
	wire_put_string(&note, run->reason);
	note_write(cache, FOLDER_HINTS, id, buf_span(&note));
	buf_free(&note);
}

void mark_review(struct cache *cache, struct gts_sum id, const struct mark *mark, nanos took)
{
	if (mark->outlook == OUTLOOK_SAME && took / 2 > mark->took)
		cache_remove(cache, FOLDER_HINTS, gts_sum_hex(id).text);
}
