#include "store/record.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/quote.h"
#include "store/pairs.h"

#include <stdlib.h>
#include <string.h>

/* As the first byte of a deflate stream, which is what gts stores, 0x87 is invalid. */
#define MAGIC "\x87GTSRUN\n"

enum record_form record_form(struct span prefix, uint64_t size)
{
	if (!span_starts(prefix, MAGIC))
		return FORM_FOREIGN;
	struct wire in = { .rest = span_after(prefix, strlen(MAGIC)) };

	uint32_t version = wire_u32(&in);

	if ((version < 1 || version > RECORD_VERSION) && !in.bad)
		return FORM_UNKNOWN;
	return wire_u64(&in) == size && size <= RECORD_LIMIT ? FORM_OURS : FORM_BROKEN;
}

static void put_stream(struct buf *out, const struct record_stream *stream)
{
	wire_put_u8(out, stream->is_blob);
	if (stream->is_blob)
		blob_ref_put(out, &stream->blob);
	else
		wire_put_bytes(out, stream->bytes);
}

static void take_stream(struct wire *in, struct record_stream *stream)
{
	stream->is_blob = wire_flag(in);
	if (stream->is_blob)
		blob_ref_take(in, &stream->blob);
	else
		stream->bytes = wire_bytes(in);
}

static void put_agreement(struct buf *out, const struct agreement *agreement)
{
	struct buf fields = { 0 };

	wire_put_u8(&fields, (uint8_t)agreement->standing);
	wire_put_u8(&fields, agreement->is_trusted);
	wire_put_u64(&fields, (uint64_t)agreement->first_start);
	wire_put_u64(&fields, (uint64_t)agreement->first_end);
	wire_put_u64(&fields, agreement->until == FOREVER ? 0 : (uint64_t)agreement->until);
	wire_put_bytes(&fields, SUM_SPAN(agreement->result));
	wire_put_bytes(&fields, SUM_SPAN(agreement->times));
	wire_put_bytes(out, buf_span(&fields));
	buf_free(&fields);
}

static void put_fields(struct buf *out, const struct record *record)
{
	wire_put_u8(out, (uint8_t)record->type);
	wire_put_u8(out, record->status);
	wire_put_u8(out, record->is_volatile);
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
		item_put(out, &record->items.items[i], record->version);
	if (record->agreement.standing == STANDING_CERTAIN)
		wire_put_bytes(out, record->state);
	else
		put_agreement(out, &record->agreement);
}

static uint64_t take_amount(struct wire *in)
{
	uint64_t amount = wire_u64(in);

	in->bad |= amount > INT64_MAX / 2;
	return in->bad ? 0 : amount;
}

static void take_sum(struct wire *in, struct gts_sum *sum)
{
	const struct span bytes = wire_bytes(in);

	in->bad |= bytes.len != sizeof sum->bytes;
	if (!in->bad)
		memcpy(sum->bytes, bytes.data, bytes.len);
}

static bool decode_agreement(struct agreement *agreement, struct span bytes)
{
	struct wire in = { .rest = bytes };

	agreement->standing = (enum standing)wire_u8(&in);
	agreement->is_trusted = wire_flag(&in);
	agreement->first_start = (nanos)take_amount(&in);
	agreement->first_end = (nanos)take_amount(&in);
	agreement->until = (nanos)take_amount(&in);
	if (!agreement->until)
		agreement->until = FOREVER;
	take_sum(&in, &agreement->result);
	take_sum(&in, &agreement->times);
	if (agreement->standing == STANDING_CERTAIN || agreement->standing > STANDING_CONFIRMED)
		return false;
	return wire_done(&in);
}

static void take_fields(struct wire *in, struct record *record)
{
	record->type = (enum record_type)wire_u8(in);
	record->status = wire_u8(in);
	record->is_volatile = wire_flag(in);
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
		item_take(in, VEC_ADD(&record->items), record->version);
	record->state = wire_bytes(in);
	in->bad |= record->type < RECORD_MARKER;
	in->bad |= record->type > (record->version < 3 ? RECORD_STATE : RECORD_SUMS);
	if (record->version >= 3 && record->type != RECORD_STATE && record->state.len)
		in->bad |= !decode_agreement(&record->agreement, record->state);
}

void record_encode(struct buf *out, const struct record *record)
{
	struct buf length = { 0 };
	size_t start = out->len;

	buf_add_string(out, MAGIC);
	wire_put_u32(out, record->version);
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

uint64_t record_stream_size(const struct record_stream *stream)
{
	return stream->is_blob ? stream->blob.size : stream->bytes.len;
}

static bool order_covers_streams(const struct record *record)
{
	struct wire in = { .rest = record->order };
	uint64_t sizes[STREAM_COUNT] = { 0 };

	while (wire_more(&in)) {
		uint32_t segment = wire_u32(&in);

		sizes[segment & SEGMENT_ERR ? STREAM_ERR : STREAM_OUT] += segment & ~SEGMENT_ERR;
	}
	return wire_done(&in) &&
	       sizes[STREAM_OUT] == record_stream_size(&record->streams[STREAM_OUT]) &&
	       sizes[STREAM_ERR] == record_stream_size(&record->streams[STREAM_ERR]);
}

bool record_decode(struct record *record, struct span body)
{
	struct wire in = { .rest = body };

	*record = (struct record){ 0 };
	if (record_form(wire_take(&in, RECORD_PREFIX), body.len) != FORM_OURS)
		return false;
	record->version = wire_u32(&(struct wire){ .rest = span_after(body, strlen(MAGIC)) });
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
	static const char *const names[] = { "marker", "blob", "tree", "state", "sums" };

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

char *record_tool(const struct record *record)
{
	struct pair pair;

	for (struct wire in = { .rest = record->pairs }; pairs_next(&in, &pair);)
		if (span_equal(pair.name, span_of(RECORD_TOOL)))
			return mem_substring(pair.value.data, pair.value.len);
	return mem_string(path_base(wire_string(&(struct wire){ .rest = record->command })));
}

bool record_can_travel(const struct record *record)
{
	const enum standing standing = record->agreement.standing;
	struct pair first;

	if (record->type == RECORD_SUMS || record->agreement.is_trusted)
		return true;
	if (record->type != RECORD_STATE)
		return standing == STANDING_CERTAIN || standing == STANDING_CONFIRMED;
	if (!pairs_next(&(struct wire){ .rest = record->pairs }, &first))
		return false;
	return span_equal(first.value, span_of(RECORD_PASSES)) ||
	       span_equal(first.value, span_of(RECORD_STEPS));
}
