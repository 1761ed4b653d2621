/* The table of passes in memory, and its encodings, which gts-cache(5) gives byte by byte. */
#include "base/buf.h"
#include "base/mem.h"
#include "passes.h"
#include "store/sha.h"

#include <stdlib.h>

enum { PASSES_FOR_A_FILE = 8, PASS_BYTES = 24 };

/* Past this, the oldest passes go, and with them those of files that were deleted long ago. */
enum { MOST_PASSES = 4 << 20 };

uint32_t pass_table_add_dependency(struct pass_table *table, const struct dep *dep,
				   struct span pairs)
{
	struct buf text = { 0 };

	wire_put_u8(&text, (uint8_t)dep->kind);
	wire_put_string(&text, dep->subject);
	buf_add_span(&text, pairs);

	struct xxh id = xxh_of(buf_span(&text));
	struct index_probe probe = index_probe(&table->dependency_index, xxh_short(id));

	buf_free(&text);
	while (index_next(&probe))
		if (xxh_equal(table->dependencies.items[probe.position].id, id))
			return (uint32_t)probe.position;
	index_add(&table->dependency_index, xxh_short(id), table->dependencies.len);

	struct stored_dep *dependency = VEC_ADD(&table->dependencies);

	*dependency = (struct stored_dep){
		.dep = { .kind = dep->kind, .subject = mem_string(dep->subject) }, .id = id
	};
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
	const struct stored_dep *dependency = &encoder->table->dependencies.items[at];

	if (!encoder->dependency_numbers[at]) {
		encoder->dependency_numbers[at] = ++encoder->dependency_count;
		wire_put_u8(&encoder->dependencies, (uint8_t)dependency->dep.kind);
		wire_put_string(&encoder->dependencies, dependency->dep.subject);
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

	if (number >= positions->len)
		in->bad = true;
	return in->bad ? 0 : positions->items[number];
}

static bool merge_dependencies(struct pass_table *table, struct wire in,
			       struct positions *dependencies)
{
	while (wire_more(&in)) {
		struct dep dep = { .kind = wire_u8(&in) };

		dep.subject = (char *)wire_string(&in);

		struct span pairs = wire_bytes(&in);

		if (in.bad || !dep_kind_is_discovered(dep.kind) || !*dep.subject)
			return false;
		*VEC_ADD(dependencies) = pass_table_add_dependency(table, &dep, pairs);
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

/* All are read once before any is added, so that a malformed list adds none. */
static bool merge_passes(struct pass_table *table, struct wire in, const struct positions *contexts)
{
	struct wire trial = in;

	while (wire_more(&trial))
		take_pass(&trial, contexts);
	if (!wire_done(&trial))
		return false;
	index_reserve(&table->pass_index, table->passes.len + in.rest.len / PASS_BYTES);
	while (wire_more(&in))
		pass_table_add_pass(table, take_pass(&in, contexts));
	return true;
}

bool pass_table_merge(struct pass_table *table, struct span bytes)
{
	struct positions dependencies = { 0 }, contexts = { 0 };
	struct wire in = { .rest = bytes };
	const struct wire dependency_part = { .rest = wire_bytes(&in) };
	const struct wire context_part = { .rest = wire_bytes(&in) };
	const struct wire pass_part = { .rest = wire_bytes(&in) };

	if (!wire_done(&in))
		return false;

	bool ok = merge_dependencies(table, dependency_part, &dependencies) &&
		  merge_contexts(table, context_part, &dependencies, &contexts) &&
		  merge_passes(table, pass_part, &contexts);

	free(dependencies.items);
	free(contexts.items);
	return ok;
}

struct pass pass_for(const char *name, struct xxh content, bool executable)
{
	struct xxh parts[] = { xxh_of(span_of(name)), content };

	if (executable)
		parts[1].bytes[0] ^= 1;
	return (struct pass){ .id = xxh_of(span_from((const char *)parts, sizeof parts)),
			      .name = xxh_short(parts[0]) };
}

/* The table of a project has slots for 64 tools, and in each file's row two bits for each slot. */
enum { PROJECT_TOOLS = 64 };

struct project_row {
	const char *name;
	struct xxh content;
	bool executable;
	uint64_t passed_by; /* a bit for each slot */
};

/* Take all that comes before the rows. Returns the bit of the tool's slot, or 0. */
static uint64_t take_project_tools(struct wire *in, struct xxh tool)
{
	uint64_t bit = 0;

	wire_u64(in); /* when it was pruned */
	for (size_t slot = 0; slot < PROJECT_TOOLS; slot++) {
		if (span_equal(wire_take(in, sizeof tool.bytes), SUM_SPAN(tool)))
			bit = 1ULL << slot;
		wire_take(in, 2 * sizeof(uint64_t)); /* when it last worked, and its cost */
	}
	return bit;
}

static struct project_row take_project_row(struct wire *in)
{
	struct project_row row = { .name = wire_string(in) };

	wire_take(in, sizeof(struct xxh)); /* its stamp */
	wire_copy(in, row.content.bytes, sizeof row.content.bytes);
	row.executable = wire_u8(in);
	row.passed_by = wire_u64(in);
	row.passed_by &= wire_u64(in); /* a pass has both bits set */
	return row;
}

bool pass_table_merge_project(struct pass_table *table, struct span bytes, struct xxh tool)
{
	struct wire in = { .rest = bytes };
	const uint64_t tool_bit = take_project_tools(&in, tool);
	struct wire trial = in;

	while (wire_more(&trial))
		take_project_row(&trial);
	if (!wire_done(&trial))
		return false;

	const uint32_t empty = pass_table_add_context(table, (struct context){ 0 });

	while (wire_more(&in)) {
		const struct project_row row = take_project_row(&in);

		if (!(row.passed_by & tool_bit))
			continue;

		struct pass pass = pass_for(row.name, row.content, row.executable);

		pass.context = empty;
		pass_table_add_pass(table, pass);
	}
	return true;
}

void pass_table_free(struct pass_table *table)
{
	for (size_t i = 0; i < table->dependencies.len; i++) {
		free(table->dependencies.items[i].dep.subject);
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
