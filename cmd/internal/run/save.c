#include "run/save.h"

#include "base/diag.h"
#include "store/entry.h"
#include "store/hint.h"
#include "store/objects.h"
#include "store/pairs.h"
#include "store/recent.h"

#include <errno.h>
#include <string.h>

static void add_hints(struct buf *hints, const struct execution *execution,
		      const struct input_record *used, const struct findings *findings)
{
	const struct key *key = execution->key;
	const struct input *input = execution->input;
	const struct stdin_usage usage = { .kind = used->consumed ? STDIN_READS : STDIN_SAW_END,
					   .took = LARGER(used->took, execution->spool->took),
					   .size = input->size };

	if (key_spec_discovers(key->layout->spec)) {
		struct gts_sum stem = entry_key_stem(buf_span(&key->pairs), &used->id);

		pairs_put(hints, "", SUM_SPAN(stem), buf_span(&findings->encoded));
	}
	if (used->id.use != USE_IGNORED &&
	    (input->kind == INPUT_STREAM || (used->consumed && used->consumed >= input->size)))
		stdin_usage_put(hints, execution->task->cache, key, usage);
}

static bool write_entry(struct cache *cache, const struct gts_id *id, struct recording *recording,
			struct record *record, struct buf *why)
{
	const struct capture_stream *streams = recording->capture.streams;
	bool has_blobs = record->items.len || streams[STREAM_OUT].blob.cache ||
			 streams[STREAM_ERR].blob.cache;
	int hold = has_blobs ? objects_hold(cache, false) : -1;
	bool ok = collect_store(&recording->collection, cache, why);

	if (ok) {
		ok = capture_commit(&recording->capture, record);
		record->type = record_type_for(record);
		ok = (ok && entry_write(cache, id, record)) ||
		     buf_fail(why, "%s: %s", cache->path, strerror(errno));
	}
	io_close(&hold);
	return ok;
}

bool save_result(const struct execution *execution, struct recording *recording,
		 const struct findings *findings, struct buf *why)
{
	const struct key_spec *spec = &execution->task->options->key;
	const struct snapshot *snapshot = &execution->key->snapshot;
	struct cache *cache = execution->task->cache;
	struct buf command = { 0 }, names = { 0 }, hints = { 0 };

	for (size_t i = 0; i < spec->argv.len; i++)
		wire_put_string(&command, spec->argv.items[i]);
	if (spec->depfile || (spec->root && recording->collection.items.len))
		key_names(execution->key, &names);
	add_hints(&hints, execution, &recording->input, findings);

	struct record record = {
		.version = key_spec_discovers(spec) || spec->root ? 2 : 1,
		.time = recording->time,
		.duration = recording->duration,
		.status = (uint8_t)recording->ending.status,
		.is_volatile = findings->volatility.len > 0,
		.consumed = recording->input.consumed,
		.command = buf_span(&command),
		.pairs = buf_span(&findings->key.pairs),
		.names = buf_span(&names),
		.hints = buf_span(&hints),
		.items = recording->collection.items,
	};
	bool ok = write_entry(cache, &findings->key.id, recording, &record, why);

	if (ok) {
		hint_add_all(cache, record.hints);
		recent_add(cache, record.pairs, findings->key.id.key);
	} else {
		diag_warn("%s; not stored", buf_string(why));
	}
	for (size_t i = 0; ok && i < snapshot->trees.len; i++)
		tree_remember(&snapshot->trees.items[i], cache);
	buf_free(&command);
	buf_free(&names);
	buf_free(&hints);
	return ok;
}
