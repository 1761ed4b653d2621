#include "run/execute.h"

#include "store/blob.h"
#include "store/entry.h"
#include "store/note.h"
#include "store/pairs.h"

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

/* The first version of the format that can hold the result, so that older releases may read it. */
static uint32_t version_for(const struct layout *layout, const struct items *items)
{
	size_t ordered = 0;
	bool sparse = false;

	for (size_t i = 0; i < items->len; i++) {
		const struct item *item = &items->items[i];

		/* A directory follows what is in it, and a depfile precedes the other outputs. */
		if (item->type != ITEM_DIRECTORY && item->slot != layout->depfile)
			ordered++;
		if (item->sparse)
			sparse = true;
	}
	if (layout->spec->trace || sparse || ordered > 1)
		return 3;
	return key_spec_discovers(layout->spec) || layout->spec->root ? 2 : 1;
}

static bool write_entry(const struct task *task, const struct gts_id *id,
			struct recording *recording, struct record *record, struct buf *why)
{
	struct cache *cache = task->cache;
	const struct capture_stream *streams = recording->capture.streams;
	bool has_blobs = record->items.len || streams[STREAM_OUT].blob.cache ||
			 streams[STREAM_ERR].blob.cache;
	int hold = has_blobs ? objects_hold(cache, false) : -1;
	bool ok = collect_store(&recording->collection, cache, why);

	if (ok) {
		ok = capture_commit(&recording->capture, record);
		collect_number_turns(&recording->collection);
		record->version = version_for(&task->layout, &record->items);
		record->type = record_type_for(record);
		ok = (ok && entry_write(cache, id, record)) ||
		     buf_fail(why, "%s: %s", cache->path, strerror(errno));
	}
	io_close(&hold);
	return ok;
}

static bool write_sums(const struct task *task, const struct gts_id *id, struct record *record,
		       struct buf *why)
{
	record->version = RECORD_VERSION;
	record->type = RECORD_SUMS;
	record->items = (struct items){ 0 };
	if (entry_write(task->cache, id, record))
		return true;
	return buf_fail(why, "%s: %s", task->cache->path, strerror(errno));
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
		.agreement = findings->agreement,
	};
	bool ok = findings->only_sums ? write_sums(execution->task, &findings->key.id, &record, why)
				      : write_entry(execution->task, &findings->key.id, recording,
						    &record, why);

	if (ok) {
		hint_add_all(cache, record.hints);
		recent_add(cache, record.pairs, findings->key.id.key);
	} else {
		cache_warn("%s; not stored", buf_string(why));
	}
	for (size_t i = 0; ok && i < snapshot->trees.len; i++)
		tree_remember(&snapshot->trees.items[i], cache);
	buf_free(&command);
	buf_free(&names);
	buf_free(&hints);
	return ok;
}
