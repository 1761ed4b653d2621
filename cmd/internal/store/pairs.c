#include "store/pairs.h"

#include "base/quote.h"

#include <string.h>

void pairs_put(struct buf *pairs, const char *kind, struct span subject, struct span value)
{
	wire_put_u32(pairs, (uint32_t)(strlen(kind) + subject.len));
	buf_add_string(pairs, kind);
	buf_add_span(pairs, subject);
	wire_put_bytes(pairs, value);
}

void pairs_add(struct buf *pairs, const char *name, const char *value)
{
	pairs_put(pairs, name, span_of(""), span_of(value));
}

bool pairs_next(struct wire *in, struct pair *pair)
{
	if (!wire_more(in))
		return false;
	pair->name = wire_bytes(in);
	pair->value = wire_bytes(in);
	return !in->bad;
}

void pairs_json(struct buf *out, struct span pairs)
{
	struct wire in = { .rest = pairs };
	struct pair pair;

	buf_add_char(out, '[');
	for (const char *start = "["; pairs_next(&in, &pair); start = ",[") {
		buf_add_string(out, start);
		quote_json(out, pair.name);
		buf_add_char(out, ',');
		quote_json(out, pair.value);
		buf_add_char(out, ']');
	}
	buf_add_char(out, ']');
}

struct gts_sum pairs_sum(struct span pairs)
{
	struct buf json = { 0 };

	pairs_json(&json, pairs);
	struct gts_sum sum = sum_of(buf_span(&json));

	buf_free(&json);
	return sum;
}
