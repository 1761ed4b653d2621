#include "table.h"

#include "base/buf.h"
#include "base/mem.h"
#include "store/sha.h"

#include <stdlib.h>

/* The least that a row takes, which bounds how many there can be. */
enum { ROW_BYTES = 50 };

void table_encode(struct buf *out, const struct table *table)
{
	wire_put_u64(out, (uint64_t)table->pruned);
	for (const struct tool *tool = table->tools; tool < table->tools + TOOL_SLOTS; tool++) {
		buf_add_span(out, SUM_SPAN(tool->id));
		wire_put_u64(out, (uint64_t)tool->used);
		wire_put_u64(out, (uint64_t)tool->cost);
	}
	for (size_t i = 0; i < table->len; i++) {
		const struct row *row = &table->items[i];

		if (!row->low && !row->high)
			continue;
		wire_put_string(out, row->path);
		buf_add_span(out, SUM_SPAN(row->stamp));
		buf_add_span(out, SUM_SPAN(row->content));
		wire_put_u8(out, row->executable);
		wire_put_u64(out, row->low);
		wire_put_u64(out, row->high);
	}
}

static struct row *add_row(struct table *table, const char *path)
{
	VEC_ADD(table)->path = path;
	return &table->items[table->len - 1];
}

static nanos take_time(struct wire *in)
{
	return (nanos)(wire_u64(in) & INT64_MAX / 2);
}

bool table_decode(struct table *table, struct span bytes)
{
	struct wire in = { .rest = bytes };

	table->pruned = take_time(&in);
	for (struct tool *tool = table->tools; tool < table->tools + TOOL_SLOTS; tool++) {
		wire_copy(&in, tool->id.bytes, sizeof tool->id.bytes);
		tool->used = take_time(&in);
		tool->cost = take_time(&in);
	}
	VEC_RESERVE(table, in.rest.len / ROW_BYTES);
	while (wire_more(&in)) {
		struct row *row = add_row(table, wire_string(&in));

		wire_copy(&in, row->stamp.bytes, sizeof row->stamp.bytes);
		wire_copy(&in, row->content.bytes, sizeof row->content.bytes);
		row->executable = wire_u8(&in);
		row->low = wire_u64(&in);
		row->high = wire_u64(&in);
	}
	if (!wire_done(&in))
		table_free(table);
	return wire_done(&in);
}

void table_free(struct table *table)
{
	free(table->items);
	finder_free(&table->finder);
	*table = (struct table){ 0 };
}

static struct span path_at(const struct finder *finder, size_t position)
{
	return span_of(((const struct table *)finder)->items[position].path);
}

struct row *table_row(struct table *table, const char *path)
{
	size_t at = finder_find(&table->finder, path_at, table->len, span_of(path));

	return at < table->len ? &table->items[at] : NULL;
}

struct row *table_update(struct table *table, const struct row *facts)
{
	struct row *row = table_row(table, facts->path);

	if (!row)
		row = add_row(table, facts->path);
	if (!xxh_equal(row->content, facts->content) || row->executable != facts->executable)
		row->low = row->high = 0;
	row->stamp = facts->stamp;
	row->content = facts->content;
	row->executable = facts->executable;
	return row;
}

size_t table_slot(const struct table *table, struct xxh id)
{
	size_t slot = 0;

	while (slot < TOOL_SLOTS && !xxh_equal(table->tools[slot].id, id))
		slot++;
	return slot;
}

size_t table_make_slot(struct table *table, struct xxh id)
{
	size_t slot = table_slot(table, id);

	if (slot < TOOL_SLOTS)
		return slot;
	slot = 0;
	for (size_t i = 1; i < TOOL_SLOTS; i++)
		if (table->tools[i].used < table->tools[slot].used)
			slot = i;
	for (size_t i = 0; i < table->len; i++)
		row_set_check_state(&table->items[i], slot, CHECK_UNKNOWN);
	table->tools[slot] = (struct tool){ .id = id };
	return slot;
}

enum check_state row_check_state(const struct row *row, size_t slot)
{
	if (slot >= TOOL_SLOTS)
		return CHECK_UNKNOWN;
	return (enum check_state)((row->high >> slot & 1) << 1 | (row->low >> slot & 1));
}

void row_set_check_state(struct row *row, size_t slot, enum check_state check_state)
{
	uint64_t bit = 1ULL << slot;

	row->low = check_state & 1 ? row->low | bit : row->low & ~bit;
	row->high = check_state & 2 ? row->high | bit : row->high & ~bit;
}
