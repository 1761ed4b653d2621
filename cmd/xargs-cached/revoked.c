#include "revoked.h"

#include "base/mem.h"
#include "store/note.h"

#include <stdlib.h>

/* Past this, the oldest are forgotten. */
enum { MOST_REVOKED = 1 << 17 };

/* The note is a list of hashes, each of a pass in its context, the oldest first. */
struct list {
	struct listed {
		struct xxh hash;
		bool is_dropped;
	} * items;
	size_t len, cap;
	struct index index;
};

static struct gts_sum list_id(struct gts_sum key)
{
	return note_id("revoked passes", SUM_SPAN(key));
}

static struct xxh hash_of(const struct pass_table *table, const struct pass *pass)
{
	const struct xxh parts[] = { pass->id, table->contexts.items[pass->context].id };

	return xxh_of(span_from((const char *)parts, sizeof parts));
}

static void list_add(struct list *list, struct xxh hash)
{
	index_add(&list->index, xxh_short(hash), list->len);
	*VEC_ADD(list) = (struct listed){ .hash = hash };
}

static struct listed *list_find(const struct list *list, struct xxh hash)
{
	struct index_probe probe = index_probe(&list->index, xxh_short(hash));

	while (list->len && index_next(&probe))
		if (xxh_equal(list->items[probe.position].hash, hash))
			return &list->items[probe.position];
	return NULL;
}

static void list_read(struct list *list, struct cache *cache, struct gts_sum key)
{
	struct buf note = { 0 };

	note_read(cache, FOLDER_HINTS, list_id(key), &note);
	for (struct wire in = { .rest = buf_span(&note) }; wire_more(&in);) {
		struct xxh hash;

		wire_copy(&in, hash.bytes, sizeof hash.bytes);
		if (!in.bad)
			list_add(list, hash);
	}
	buf_free(&note);
}

static void list_write(const struct list *list, struct cache *cache, struct gts_sum key)
{
	struct buf note = { 0 };

	for (size_t i = list->len - SMALLER(list->len, MOST_REVOKED); i < list->len; i++)
		if (!list->items[i].is_dropped)
			buf_add_span(&note, SUM_SPAN(list->items[i].hash));
	note_write(cache, FOLDER_HINTS, list_id(key), buf_span(&note));
	buf_free(&note);
}

static void list_free(struct list *list)
{
	free(list->items);
	index_free(&list->index);
}

bool revoked_apply(struct cache *cache, struct gts_sum key, struct pass_table *table)
{
	struct list list = { 0 };
	bool found = false;

	list_read(&list, cache, key);
	for (size_t i = 0; list.len && i < table->passes.len; i++) {
		struct pass *pass = &table->passes.items[i];

		if (pass->status == PASS_STORED && list_find(&list, hash_of(table, pass))) {
			pass->status = PASS_REVOKED;
			found = true;
		}
	}
	list_free(&list);
	return found;
}

void revoked_save(struct cache *cache, struct gts_sum key, const struct pass_table *table)
{
	struct list list = { 0 };
	bool changed = false;

	list_read(&list, cache, key);
	for (size_t i = 0; i < table->passes.len; i++) {
		const struct pass *pass = &table->passes.items[i];

		if (pass->status == PASS_STORED)
			continue;

		struct xxh hash = hash_of(table, pass);
		struct listed *listed = list_find(&list, hash);

		if (pass->status == PASS_REVOKED && !listed) {
			list_add(&list, hash);
			changed = true;
		} else if (pass->status == PASS_SEEN && listed) {
			listed->is_dropped = true;
			changed = true;
		}
	}
	if (changed)
		list_write(&list, cache, key);
	list_free(&list);
}
