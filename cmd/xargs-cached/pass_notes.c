/* What is remembered of failures: the passes that were revoked, and the history of a tool. */
#include "base/mem.h"
#include "passes.h"
#include "store/note.h"

#include <stdlib.h>

/* Past these, the oldest are forgotten. */
enum { MOST_REVOKED = 1 << 17, MOST_FAILURES = 1 << 20 };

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

static void add_failure(struct history *history, struct failure failure)
{
	index_add(&history->index, failure.name, history->len);
	*VEC_ADD(history) = failure;
}

/* A name has one row. Two names with one hash share it, which at worst costs a larger batch. */
static struct failure *failure_named(const struct history *history, uint32_t name)
{
	struct index_probe probe = index_probe(&history->index, name);

	if (!history->len || !index_next(&probe))
		return NULL;
	return &history->items[probe.position];
}

void history_read(struct history *history, struct cache *cache, const char *project,
		  struct gts_sum key)
{
	struct buf subject = { 0 }, note = { 0 };

	wire_put_string(&subject, project);
	buf_add_span(&subject, SUM_SPAN(key));
	*history = (struct history){ .note = note_id("check history", buf_span(&subject)) };
	note_read(cache, FOLDER_HINTS, history->note, &note);

	struct wire in = { .rest = buf_span(&note) };

	history->cost = (nanos)(wire_u64(&in) & INT64_MAX);
	while (wire_more(&in)) {
		struct failure failure;

		wire_copy(&in, failure.id.bytes, sizeof failure.id.bytes);
		failure.name = wire_u32(&in);
		failure.check_state = wire_flag(&in) ? CHECK_ALONE : CHECK_SUSPECT;
		if (!in.bad)
			add_failure(history, failure);
	}
	buf_free(&subject);
	buf_free(&note);
}

void history_save(struct history *history, struct cache *cache)
{
	struct buf note = { 0 };

	if (!history->unsaved)
		return;
	wire_put_u64(&note, (uint64_t)history->cost);
	for (size_t i = history->len - SMALLER(history->len, MOST_FAILURES); i < history->len;
	     i++) {
		const struct failure *failure = &history->items[i];

		if (failure->check_state == CHECK_UNKNOWN)
			continue;
		buf_add_span(&note, SUM_SPAN(failure->id));
		wire_put_u32(&note, failure->name);
		wire_put_u8(&note, failure->check_state == CHECK_ALONE);
	}
	note_write(cache, FOLDER_HINTS, history->note, buf_span(&note));
	history->unsaved = false;
	buf_free(&note);
}

enum check_state history_find(const struct history *history, struct pass pass)
{
	const struct failure *failure = failure_named(history, pass.name);

	if (!failure || !xxh_equal(failure->id, pass.id))
		return CHECK_UNKNOWN;
	return failure->check_state;
}

void history_note(struct history *history, struct pass pass, enum check_state check_state)
{
	struct failure *known = failure_named(history, pass.name);
	struct failure latest = { .id = pass.id, .name = pass.name, .check_state = check_state };

	if (check_state == CHECK_PASSED)
		latest.check_state = CHECK_UNKNOWN;
	if (known)
		*known = latest;
	else if (latest.check_state != CHECK_UNKNOWN)
		add_failure(history, latest);
	history->unsaved = true;
}

void history_free(struct history *history)
{
	free(history->items);
	index_free(&history->index);
}
