#include "pass_table.h"

#include "base/buf.h"
#include "base/mem.h"
#include "store/sha.h"

#include <stdlib.h>

enum { PASSES_FOR_A_FILE = 8, PASS_BYTES = 24 };

/* Past this, the oldest passes go, and with them those of files that were deleted long ago. */
enum { MOST_PASSES = 4 << 20 };

uint32_t pass_table_add_dependency(struct pass_table *table, enum dep_kind kind, const char *path,
				   struct span pairs)
{
	struct buf text = { 0 };

	wire_put_u8(&text, (uint8_t)kind);
	wire_put_string(&text, path);
	buf_add_span(&text, pairs);

	struct xxh id = xxh_of(buf_span(&text));
	struct index_probe probe = index_probe(&table->dependency_index, xxh_short(id));

	buf_free(&text);
	while (index_next(&probe))
		if (xxh_equal(table->dependencies.items[probe.position].id, id))
			return (uint32_t)probe.position;
	index_add(&table->dependency_index, xxh_short(id), table->dependencies.len);

	struct dependency *dependency = VEC_ADD(&table->dependencies);

	*dependency = (struct dependency){ .kind = kind, .path = mem_string(path), .id = id };
	buf_add_span(&dependency->pairs, pairs);
	return (uint32_t)table->dependencies.len - 1;
}

uint32_t pass_table_add_context(struct pass_table *table, struct context context)
{
	struct buf ids = { 0 };

	for (size_t i = 0; i < context.len; i++)
		buf_add_span(&ids, SUM_SPAN(table->dependencies.items[context.items[i]].id));
	context.id = xxh_of(buf_span(&ids));
	buf_free(&ids);

	struct index_probe probe = index_probe(&table->context_index, xxh_short(context.id));

	while (index_next(&probe)) {
		if (xxh_equal(table->contexts.items[probe.position].id, context.id)) {
			free(context.items);
			return (uint32_t)probe.position;
		}
	}
	index_add(&table->context_index, xxh_short(context.id), table->contexts.len);
	*VEC_ADD(&table->contexts) = context;
	return (uint32_t)table->contexts.len - 1;
}

const struct pass *pass_table_next_pass(const struct pass_table *table, struct index_probe *probe)
{
	return index_next(probe) ? &table->passes.items[probe->position] : NULL;
}

struct pass *pass_table_add_pass(struct pass_table *table, struct pass pass)
{
	struct index_probe probe = index_probe(&table->pass_index, pass.name);

	for (const struct pass *known; (known = pass_table_next_pass(table, &probe));)
		if (known->context == pass.context && xxh_equal(known->id, pass.id))
			return &table->passes.items[probe.position];
	index_add(&table->pass_index, pass.name, table->passes.len);
	*VEC_ADD(&table->passes) = pass;
	return &table->passes.items[table->passes.len - 1];
}

static bool is_recent(const struct pass_table *table, const struct pass *pass)
{
	struct index_probe probe = index_probe(&table->pass_index, pass->name);
	size_t later = 0;

	for (const struct pass *other; (other = pass_table_next_pass(table, &probe));)
		later += other > pass;
	return later < PASSES_FOR_A_FILE;
}

/* What is written is numbered as it is first needed. In these arrays, 0 stands for not yet. */
struct encoder {
	const struct pass_table *table;
	uint32_t *dependency_numbers, *context_numbers, dependency_count, context_count;
	struct buf dependencies, contexts, passes;
};

static uint32_t number_dependency(struct encoder *encoder, uint32_t at)
{
	const struct dependency *dependency = &encoder->table->dependencies.items[at];

	if (!encoder->dependency_numbers[at]) {
		encoder->dependency_numbers[at] = ++encoder->dependency_count;
		wire_put_u8(&encoder->dependencies, (uint8_t)dependency->kind);
		wire_put_string(&encoder->dependencies, dependency->path);
		wire_put_bytes(&encoder->dependencies, buf_span(&dependency->pairs));
	}
	return encoder->dependency_numbers[at] - 1;
}

static uint32_t number_context(struct encoder *encoder, uint32_t at)
{
	const struct context *context = &encoder->table->contexts.items[at];

	if (!encoder->context_numbers[at]) {
		encoder->context_numbers[at] = ++encoder->context_count;
		wire_put_u32(&encoder->contexts, (uint32_t)context->len);
		for (size_t i = 0; i < context->len; i++)
			wire_put_u32(&encoder->contexts,
				     number_dependency(encoder, context->items[i]));
	}
	return encoder->context_numbers[at] - 1;
}

void pass_table_encode(struct buf *out, const struct pass_table *table)
{
	struct encoder encoder = { .table = table,
				   .dependency_numbers =
					   mem_array(table->dependencies.len, sizeof(uint32_t)),
				   .context_numbers =
					   mem_array(table->contexts.len, sizeof(uint32_t)) };

	for (size_t i = table->passes.len - SMALLER(table->passes.len, MOST_PASSES);
	     i < table->passes.len; i++) {
		const struct pass *pass = &table->passes.items[i];

		if (pass->status == PASS_REVOKED || !is_recent(table, pass))
			continue;
		buf_add_span(&encoder.passes, SUM_SPAN(pass->id));
		wire_put_u32(&encoder.passes, pass->name);
		wire_put_u32(&encoder.passes, number_context(&encoder, pass->context));
	}
	wire_put_bytes(out, buf_span(&encoder.dependencies));
	wire_put_bytes(out, buf_span(&encoder.contexts));
	wire_put_bytes(out, buf_span(&encoder.passes));
	buf_free(&encoder.dependencies);
	buf_free(&encoder.contexts);
	buf_free(&encoder.passes);
	free(encoder.dependency_numbers);
	free(encoder.context_numbers);
}

/* Where the things that an encoding numbers have gone in the table. */
struct positions {
	uint32_t *items;
	size_t len, cap;
};

static uint32_t take_position(struct wire *in, const struct positions *positions)
{
	uint32_t number = wire_u32(in);

	in->bad |= number >= positions->len;
	return in->bad ? 0 : positions->items[number];
}

static bool merge_dependencies(struct pass_table *table, struct wire in,
			       struct positions *dependencies)
{
	while (wire_more(&in)) {
		enum dep_kind kind = wire_u8(&in);
		const char *path = wire_string(&in);
		struct span pairs = wire_bytes(&in);

		in.bad |= !dep_kind_is_discovered(kind) || !*path;
		if (!in.bad)
			*VEC_ADD(dependencies) =
				pass_table_add_dependency(table, kind, path, pairs);
	}
	return wire_done(&in);
}

static bool merge_contexts(struct pass_table *table, struct wire in,
			   const struct positions *dependencies, struct positions *contexts)
{
	while (wire_more(&in)) {
		struct context context = { 0 };

		for (uint32_t count = wire_u32(&in); count && !in.bad; count--)
			*VEC_ADD(&context) = take_position(&in, dependencies);
		if (in.bad)
			free(context.items);
		else
			*VEC_ADD(contexts) = pass_table_add_context(table, context);
	}
	return wire_done(&in);
}

static struct pass take_pass(struct wire *in, const struct positions *contexts)
{
	struct pass pass = { .status = PASS_STORED };

	wire_copy(in, pass.id.bytes, sizeof pass.id.bytes);
	pass.name = wire_u32(in);
	pass.context = take_position(in, contexts);
	return pass;
}

bool pass_table_merge(struct pass_table *table, struct span bytes)
{
	struct positions dependencies = { 0 }, contexts = { 0 };
	struct wire in = { .rest = bytes };
	bool ok = merge_dependencies(table, (struct wire){ .rest = wire_bytes(&in) },
				     &dependencies) &&
		  merge_contexts(table, (struct wire){ .rest = wire_bytes(&in) }, &dependencies,
				 &contexts);
	struct wire passes = { .rest = wire_bytes(&in) }, trial = passes;

	while (wire_more(&trial))
		take_pass(&trial, &contexts);
	ok = ok && wire_done(&in) && wire_done(&trial);
	index_reserve(&table->pass_index, table->passes.len + passes.rest.len / PASS_BYTES);
	while (ok && wire_more(&passes))
		pass_table_add_pass(table, take_pass(&passes, &contexts));
	free(dependencies.items);
	free(contexts.items);
	return ok;
}

void pass_table_free(struct pass_table *table)
{
	for (size_t i = 0; i < table->dependencies.len; i++) {
		free(table->dependencies.items[i].path);
		buf_free(&table->dependencies.items[i].pairs);
	}
	for (size_t i = 0; i < table->contexts.len; i++)
		free(table->contexts.items[i].items);
	free(table->dependencies.items);
	free(table->contexts.items);
	free(table->passes.items);
	index_free(&table->dependency_index);
	index_free(&table->context_index);
	index_free(&table->pass_index);
}
