#include "cache/record.h"

#include "base/index.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/quote.h"
#include "cache/pairs.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* As the first byte of a deflate stream, which is what gts stores, 0x87 is invalid. */
#define MAGIC "\x87GTSRUN\n"

enum record_form record_form(struct span prefix, uint64_t size)
{
	if (!span_starts(prefix, MAGIC))
		return FORM_FOREIGN;
	struct wire in = { .rest = span_after(prefix, strlen(MAGIC)) };

	if (wire_u32(&in) != RECORD_VERSION && !in.bad)
		return FORM_UNKNOWN;
	return wire_u64(&in) == size && size <= RECORD_LIMIT ? FORM_OURS : FORM_BROKEN;
}

static void put_blob(struct buf *out, const struct blob_ref *blob)
{
	buf_add_span(out, SUM_SPAN(blob->name));
	buf_add_span(out, SUM_SPAN(blob->hash));
	wire_put_u64(out, blob->size);
}

static void take_blob(struct wire *in, struct blob_ref *blob)
{
	wire_copy(in, blob->name.bytes, sizeof blob->name.bytes);
	wire_copy(in, blob->hash.bytes, sizeof blob->hash.bytes);
	blob->size = wire_u64(in);
	in->bad |= blob->size > INT64_MAX;
}

static void put_stream(struct buf *out, const struct record_stream *stream)
{
	wire_put_u8(out, stream->is_blob);
	if (stream->is_blob)
		put_blob(out, &stream->blob);
	else
		wire_put_bytes(out, stream->bytes);
}

static bool take_flag(struct wire *in)
{
	uint8_t flag = wire_u8(in);

	in->bad |= flag > 1;
	return flag;
}

static void take_stream(struct wire *in, struct record_stream *stream)
{
	stream->is_blob = take_flag(in);
	if (stream->is_blob)
		take_blob(in, &stream->blob);
	else
		stream->bytes = wire_bytes(in);
}

static void put_item(struct buf *out, const struct item *item)
{
	wire_put_u8(out, (uint8_t)item->type);
	wire_put_u8(out, item->through_link);
	wire_put_u8(out, item->untouched);
	wire_put_u32(out, item->slot);
	wire_put_u32(out, item->mode);
	wire_put_string(out, item->path);
	if (item->type == ITEM_FILE)
		put_blob(out, &item->blob);
	else if (item->type == ITEM_LINK)
		wire_put_string(out, item->target);
}

static void take_item(struct wire *in, struct item *item)
{
	item->type = (enum item_type)wire_u8(in);
	item->through_link = take_flag(in);
	item->untouched = take_flag(in);
	item->slot = wire_u32(in);
	item->mode = wire_u32(in);
	item->path = wire_string(in);
	if (item->type == ITEM_FILE)
		take_blob(in, &item->blob);
	else if (item->type == ITEM_LINK)
		item->target = wire_string(in);
	in->bad |= item->type < ITEM_FILE || item->type > ITEM_REMOVED || (item->mode & ~01777U);
	if (*item->path)
		in->bad |= item->through_link || strlen(item->path) >= PATH_MAX ||
			   !path_descends(item->path);
	else
		in->bad |= item->type == ITEM_REMOVED;
}

static void put_fields(struct buf *out, const struct record *record)
{
	wire_put_u8(out, (uint8_t)record->type);
	wire_put_u8(out, record->status);
	wire_put_u8(out, record->perishable);
	wire_put_u64(out, (uint64_t)record->time);
	wire_put_u64(out, (uint64_t)record->duration);
	wire_put_u64(out, record->consumed);
	wire_put_bytes(out, record->command);
	wire_put_bytes(out, record->pairs);
	wire_put_bytes(out, record->names);
	wire_put_bytes(out, record->hints);
	for (size_t i = 0; i < STREAM_COUNT; i++)
		put_stream(out, &record->streams[i]);
	wire_put_bytes(out, record->order);
	wire_put_u32(out, (uint32_t)record->items.len);
	for (size_t i = 0; i < record->items.len; i++)
		put_item(out, &record->items.items[i]);
	wire_put_bytes(out, record->state);
}

static uint64_t take_amount(struct wire *in)
{
	uint64_t amount = wire_u64(in);

	in->bad |= amount > INT64_MAX / 2;
	return in->bad ? 0 : amount;
}

static void take_fields(struct wire *in, struct record *record)
{
	record->type = (enum record_type)wire_u8(in);
	record->status = wire_u8(in);
	record->perishable = take_flag(in);
	record->time = (nanos)take_amount(in);
	record->duration = (nanos)take_amount(in);
	record->consumed = take_amount(in);
	record->command = wire_bytes(in);
	record->pairs = wire_bytes(in);
	record->names = wire_bytes(in);
	record->hints = wire_bytes(in);
	for (size_t i = 0; i < STREAM_COUNT; i++)
		take_stream(in, &record->streams[i]);
	record->order = wire_bytes(in);
	for (uint32_t count = wire_u32(in); count && !in->bad; count--)
		take_item(in, VEC_ADD(&record->items));
	record->state = wire_bytes(in);
	in->bad |= record->type < RECORD_MARKER || record->type > RECORD_STATE;
}

void record_encode(struct buf *out, const struct record *record)
{
	struct buf length = { 0 };
	size_t start = out->len;

	buf_add_string(out, MAGIC);
	wire_put_u32(out, RECORD_VERSION);
	wire_put_u64(out, 0);
	put_fields(out, record);
	wire_put_u64(&length, out->len - start);
	memcpy(out->data + start + RECORD_PREFIX - length.len, length.data, length.len);
	buf_free(&length);
}

static bool pairs_are_whole(struct span pairs)
{
	struct wire in = { .rest = pairs };
	struct pair pair;

	while (pairs_next(&in, &pair))
		;
	return wire_done(&in);
}

static uint64_t stream_size(const struct record_stream *stream)
{
	return stream->is_blob ? stream->blob.size : stream->bytes.len;
}

static bool order_covers_streams(const struct record *record)
{
	struct wire in = { .rest = record->order };
	uint64_t sizes[STREAM_COUNT] = { 0 };

	while (wire_more(&in)) {
		uint32_t turn = wire_u32(&in);

		sizes[turn & TURN_ERR ? STREAM_ERR : STREAM_OUT] += turn & ~TURN_ERR;
	}
	return wire_done(&in) && sizes[STREAM_OUT] == stream_size(&record->streams[STREAM_OUT]) &&
	       sizes[STREAM_ERR] == stream_size(&record->streams[STREAM_ERR]);
}

static uint32_t place_hash(uint32_t slot, struct span path)
{
	return xxh_short(xxh_of(path)) + slot;
}

static const struct item *item_at(const struct items *items, const struct index *index,
				  uint32_t slot, struct span path)
{
	struct index_probe probe = index_probe(index, place_hash(slot, path));

	while (index_next(&probe)) {
		const struct item *item = &items->items[probe.position];

		if (item->slot == slot && span_equal(span_of(item->path), path))
			return item;
	}
	return NULL;
}

/* Whatever the record puts above an item must come earlier, and be able to hold it. */
static bool has_room(const struct items *items, const struct index *index, struct item *item)
{
	for (size_t len = 0; item->path[len]; len++) {
		if (len && item->path[len] != '/')
			continue;
		const struct item *above =
			item_at(items, index, item->slot, (struct span){ item->path, len });

		if (above &&
		    (above > item || (above->type != ITEM_DIRECTORY &&
				      (above->type != ITEM_REMOVED || item->type != ITEM_REMOVED))))
			return false;
		item->parent_listed = above != NULL;
	}
	return true;
}

static bool items_form_trees(const struct items *items)
{
	struct index index = { 0 };
	bool ok = true;

	for (size_t i = 0; ok && i < items->len; i++) {
		const struct item *item = &items->items[i];

		ok = !item_at(items, &index, item->slot, span_of(item->path));
		index_add(&index, place_hash(item->slot, span_of(item->path)), i);
	}
	for (size_t i = 0; ok && i < items->len; i++)
		ok = has_room(items, &index, &items->items[i]);
	index_free(&index);
	return ok;
}

bool record_decode(struct record *record, struct span body)
{
	struct wire in = { .rest = body };

	*record = (struct record){ 0 };
	if (record_form(wire_take(&in, RECORD_PREFIX), body.len) != FORM_OURS)
		return false;
	take_fields(&in, record);
	return wire_done(&in) && pairs_are_whole(record->pairs) && pairs_are_whole(record->hints) &&
	       order_covers_streams(record) && items_form_trees(&record->items);
}

void record_free(struct record *record)
{
	free(record->items.items);
	*record = (struct record){ 0 };
}

enum record_type record_type_for(const struct record *record)
{
	const struct items *items = &record->items;

	if (!items->len)
		return record->order.len ? RECORD_BLOB : RECORD_MARKER;
	return items->len == 1 && items->items[0].type == ITEM_FILE ? RECORD_BLOB : RECORD_TREE;
}

const char *record_type_name(enum record_type type)
{
	static const char *const names[] = { "marker", "blob", "tree", "state" };

	return names[type - RECORD_MARKER];
}

const struct blob_ref *record_next_blob(const struct record *record, size_t *cursor)
{
	while (*cursor < STREAM_COUNT + record->items.len) {
		size_t at = (*cursor)++;

		if (at < STREAM_COUNT && record->streams[at].is_blob)
			return &record->streams[at].blob;
		if (at >= STREAM_COUNT && record->items.items[at - STREAM_COUNT].type == ITEM_FILE)
			return &record->items.items[at - STREAM_COUNT].blob;
	}
	return NULL;
}

void record_command_line(struct buf *out, const struct record *record)
{
	struct wire in = { .rest = record->command };

	for (const char *gap = ""; wire_more(&in); gap = " ") {
		buf_add_string(out, gap);
		quote_shell(out, span_of(wire_string(&in)));
	}
}
