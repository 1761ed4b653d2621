#include "store/record.h"

#include "base/index.h"
#include "base/path.h"

#include <limits.h>
#include <string.h>

void blob_ref_put(struct buf *out, const struct blob_ref *blob)
{
	buf_add_span(out, SUM_SPAN(blob->name));
	buf_add_span(out, SUM_SPAN(blob->hash));
	wire_put_u64(out, blob->size);
}

void blob_ref_take(struct wire *in, struct blob_ref *blob)
{
	wire_copy(in, blob->name.bytes, sizeof blob->name.bytes);
	wire_copy(in, blob->hash.bytes, sizeof blob->hash.bytes);
	blob->size = wire_u64(in);
	in->bad |= blob->size > INT64_MAX;
}

static void put_extras(struct buf *out, const struct item *item)
{
	wire_put_u8(out, (uint8_t)item->time_kind);
	wire_put_u8(out, item->is_depfile);
	wire_put_u8(out, item->consulted);
	wire_put_u32(out, item->same_as);
	if (item->time_kind == TIME_KEPT)
		wire_put_string(out, item->source);
	else if (item->time_kind != TIME_ANY)
		wire_put_u64(out, (uint64_t)item->time);
}

static bool has_valid_extras(const struct item *item)
{
	if (item->type != ITEM_FILE && (item->same_as || item->is_depfile))
		return false;
	if (item->source && !path_descends(item->source))
		return false;
	if (item->time_kind == TIME_FRESH)
		return item->time >= 0 && item->time <= UINT32_MAX;
	/* The byte comes from a file, so it may be none of the kinds. */
	return item->time_kind <= TIME_KEPT;
}

static void take_extras(struct wire *in, struct item *item)
{
	item->time_kind = (enum item_time)wire_u8(in);
	item->is_depfile = wire_flag(in);
	item->consulted = wire_flag(in);
	item->same_as = wire_u32(in);
	if (item->time_kind == TIME_KEPT)
		item->source = wire_string(in);
	else if (item->time_kind != TIME_ANY)
		item->time = (nanos)wire_u64(in);
	if (!has_valid_extras(item))
		in->bad = true;
}

void item_put(struct buf *out, const struct item *item, uint32_t version)
{
	wire_put_u8(out, (uint8_t)item->type);
	wire_put_u8(out, item->through_link);
	wire_put_u8(out, item->untouched);
	wire_put_u32(out, item->slot);
	wire_put_u32(out, item->mode);
	wire_put_string(out, item->path);
	if (item->type == ITEM_FILE)
		blob_ref_put(out, &item->blob);
	else if (item->type == ITEM_LINK)
		wire_put_string(out, item->target);
	if (version > 1)
		put_extras(out, item);
	if (version > 2) {
		wire_put_u32(out, item->turn);
		wire_put_u8(out, item->sparse);
	}
}

void item_take(struct wire *in, struct item *item, uint32_t version)
{
	item->type = (enum item_type)wire_u8(in);
	item->through_link = wire_flag(in);
	item->untouched = wire_flag(in);
	item->slot = wire_u32(in);
	item->mode = wire_u32(in);
	item->path = wire_string(in);
	if (item->type == ITEM_FILE)
		blob_ref_take(in, &item->blob);
	else if (item->type == ITEM_LINK)
		item->target = wire_string(in);
	if (version > 1)
		take_extras(in, item);
	if (version > 2) {
		item->turn = wire_u32(in);
		item->sparse = wire_flag(in);
		in->bad |= item->sparse && item->type != ITEM_FILE;
	}
	in->bad |= item->type < ITEM_FILE || item->type > ITEM_REMOVED || (item->mode & ~01777U);
	if (*item->path)
		in->bad |= item->through_link || strlen(item->path) >= PATH_MAX ||
			   !path_descends(item->path);
	else
		in->bad |= item->type == ITEM_REMOVED;
}

bool items_are_a_build(const struct items *items)
{
	bool makes = false;

	for (size_t i = 0; i < items->len; i++) {
		if (items->items[i].type == ITEM_REMOVED)
			return false;
		makes |= items->items[i].type == ITEM_FILE;
	}
	return makes;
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
			item_at(items, index, item->slot, span_from(item->path, len));

		if (above &&
		    (above > item || (above->type != ITEM_DIRECTORY &&
				      (above->type != ITEM_REMOVED || item->type != ITEM_REMOVED))))
			return false;
		item->parent_listed = above != NULL;
	}
	return true;
}

bool items_form_trees(struct items *items)
{
	struct index index = { 0 };
	bool ok = true;

	for (size_t i = 0; ok && i < items->len; i++) {
		const struct item *item = &items->items[i];

		ok = !item_at(items, &index, item->slot, span_of(item->path)) &&
		     (!item->same_as ||
		      (item->same_as <= i && items->items[item->same_as - 1].type == ITEM_FILE));
		index_add(&index, place_hash(item->slot, span_of(item->path)), i);
	}
	for (size_t i = 0; ok && i < items->len; i++)
		ok = has_room(items, &index, &items->items[i]);
	index_free(&index);
	return ok;
}
