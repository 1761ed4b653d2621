#include "ledger.h"

#include "base/mem.h"
#include "base/wire.h"
#include "store/sha.h"

#include <stdlib.h>

enum { PASSES_FOR_A_FILE = 8, PASS_BYTES = 24 };

/* Past this, the oldest passes go, and with them those of files that were deleted long ago. */
enum { MOST_PASSES = 4 << 20 };

uint32_t ledger_add_premise(struct ledger *ledger, enum input_aspect aspect, const char *path,
			    struct span pairs)
{
	struct buf text = { 0 };

	wire_put_u8(&text, (uint8_t)aspect);
	wire_put_string(&text, path);
	buf_add_span(&text, pairs);

	struct xxh id = xxh_of(buf_span(&text));
	struct index_probe probe = index_probe(&ledger->premise_index, xxh_short(id));

	buf_free(&text);
	while (index_next(&probe))
		if (xxh_equal(ledger->premises.items[probe.position].id, id))
			return (uint32_t)probe.position;
	index_add(&ledger->premise_index, xxh_short(id), ledger->premises.len);

	struct premise *premise = VEC_ADD(&ledger->premises);

	*premise = (struct premise){ .aspect = aspect, .path = mem_string(path), .id = id };
	buf_add_span(&premise->pairs, pairs);
	return (uint32_t)ledger->premises.len - 1;
}

uint32_t ledger_add_context(struct ledger *ledger, struct context context)
{
	context.id =
		xxh_of(span_from((const char *)context.items, context.len * sizeof *context.items));

	struct index_probe probe = index_probe(&ledger->context_index, xxh_short(context.id));

	while (index_next(&probe)) {
		if (xxh_equal(ledger->contexts.items[probe.position].id, context.id)) {
			free(context.items);
			return (uint32_t)probe.position;
		}
	}
	index_add(&ledger->context_index, xxh_short(context.id), ledger->contexts.len);
	*VEC_ADD(&ledger->contexts) = context;
	return (uint32_t)ledger->contexts.len - 1;
}

const struct pass *ledger_next_pass(const struct ledger *ledger, struct index_probe *probe)
{
	return index_next(probe) ? &ledger->passes.items[probe->position] : NULL;
}

void ledger_add_pass(struct ledger *ledger, struct pass pass)
{
	struct index_probe probe = index_probe(&ledger->pass_index, pass.name);

	for (const struct pass *known; (known = ledger_next_pass(ledger, &probe));)
		if (known->context == pass.context && xxh_equal(known->id, pass.id))
			return;
	index_add(&ledger->pass_index, pass.name, ledger->passes.len);
	*VEC_ADD(&ledger->passes) = pass;
}

static bool is_recent(const struct ledger *ledger, const struct pass *pass)
{
	struct index_probe probe = index_probe(&ledger->pass_index, pass->name);
	size_t later = 0;

	for (const struct pass *other; (other = ledger_next_pass(ledger, &probe));)
		later += other > pass;
	return later < PASSES_FOR_A_FILE;
}

/* What is written is numbered as it is first needed. In these arrays, 0 stands for not yet. */
struct encoder {
	const struct ledger *ledger;
	uint32_t *premise_numbers, *context_numbers, premise_count, context_count;
	struct buf premises, contexts, passes;
};

static uint32_t number_premise(struct encoder *encoder, uint32_t at)
{
	const struct premise *premise = &encoder->ledger->premises.items[at];

	if (!encoder->premise_numbers[at]) {
		encoder->premise_numbers[at] = ++encoder->premise_count;
		wire_put_u8(&encoder->premises, (uint8_t)premise->aspect);
		wire_put_string(&encoder->premises, premise->path);
		wire_put_bytes(&encoder->premises, buf_span(&premise->pairs));
	}
	return encoder->premise_numbers[at] - 1;
}

static uint32_t number_context(struct encoder *encoder, uint32_t at)
{
	const struct context *context = &encoder->ledger->contexts.items[at];

	if (!encoder->context_numbers[at]) {
		encoder->context_numbers[at] = ++encoder->context_count;
		wire_put_u32(&encoder->contexts, (uint32_t)context->len);
		for (size_t i = 0; i < context->len; i++)
			wire_put_u32(&encoder->contexts,
				     number_premise(encoder, context->items[i]));
	}
	return encoder->context_numbers[at] - 1;
}

void ledger_encode(struct buf *out, const struct ledger *ledger)
{
	struct encoder encoder = { .ledger = ledger,
				   .premise_numbers =
					   mem_array(ledger->premises.len, sizeof(uint32_t)),
				   .context_numbers =
					   mem_array(ledger->contexts.len, sizeof(uint32_t)) };

	for (size_t i = ledger->passes.len - SMALLER(ledger->passes.len, MOST_PASSES);
	     i < ledger->passes.len; i++) {
		const struct pass *pass = &ledger->passes.items[i];

		if (pass->revoked || !is_recent(ledger, pass))
			continue;
		buf_add_span(&encoder.passes, SUM_SPAN(pass->id));
		wire_put_u32(&encoder.passes, pass->name);
		wire_put_u32(&encoder.passes, number_context(&encoder, pass->context));
	}
	wire_put_bytes(out, buf_span(&encoder.premises));
	wire_put_bytes(out, buf_span(&encoder.contexts));
	wire_put_bytes(out, buf_span(&encoder.passes));
	buf_free(&encoder.premises);
	buf_free(&encoder.contexts);
	buf_free(&encoder.passes);
	free(encoder.premise_numbers);
	free(encoder.context_numbers);
}

/* Where the things that an encoding numbers have gone in the ledger. */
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

static bool merge_premises(struct ledger *ledger, struct wire in, struct positions *premises)
{
	while (wire_more(&in)) {
		enum input_aspect aspect = wire_u8(&in);
		const char *path = wire_string(&in);
		struct span pairs = wire_bytes(&in);

		in.bad |= !aspect_prefix(aspect) || !*path;
		if (!in.bad)
			*VEC_ADD(premises) = ledger_add_premise(ledger, aspect, path, pairs);
	}
	return wire_done(&in);
}

static bool merge_contexts(struct ledger *ledger, struct wire in, const struct positions *premises,
			   struct positions *contexts)
{
	while (wire_more(&in)) {
		struct context context = { 0 };

		for (uint32_t count = wire_u32(&in); count && !in.bad; count--)
			*VEC_ADD(&context) = take_position(&in, premises);
		if (in.bad)
			free(context.items);
		else
			*VEC_ADD(contexts) = ledger_add_context(ledger, context);
	}
	return wire_done(&in);
}

static struct pass take_pass(struct wire *in, const struct positions *contexts)
{
	struct pass pass = { .revoked = false };

	wire_copy(in, pass.id.bytes, sizeof pass.id.bytes);
	pass.name = wire_u32(in);
	pass.context = take_position(in, contexts);
	return pass;
}

bool ledger_merge(struct ledger *ledger, struct span bytes)
{
	struct positions premises = { 0 }, contexts = { 0 };
	struct wire in = { .rest = bytes };
	bool ok = merge_premises(ledger, (struct wire){ .rest = wire_bytes(&in) }, &premises) &&
		  merge_contexts(ledger, (struct wire){ .rest = wire_bytes(&in) }, &premises,
				 &contexts);
	struct wire passes = { .rest = wire_bytes(&in) }, trial = passes;

	while (wire_more(&trial))
		take_pass(&trial, &contexts);
	ok = ok && wire_done(&in) && wire_done(&trial);
	index_reserve(&ledger->pass_index, ledger->passes.len + passes.rest.len / PASS_BYTES);
	while (ok && wire_more(&passes))
		ledger_add_pass(ledger, take_pass(&passes, &contexts));
	free(premises.items);
	free(contexts.items);
	return ok;
}

void ledger_free(struct ledger *ledger)
{
	for (size_t i = 0; i < ledger->premises.len; i++) {
		free(ledger->premises.items[i].path);
		buf_free(&ledger->premises.items[i].pairs);
	}
	for (size_t i = 0; i < ledger->contexts.len; i++)
		free(ledger->contexts.items[i].items);
	free(ledger->premises.items);
	free(ledger->contexts.items);
	free(ledger->passes.items);
	index_free(&ledger->premise_index);
	index_free(&ledger->context_index);
	index_free(&ledger->pass_index);
}
