#include "base/buf.h"

#include <string.h>

static void put_integer(struct buf *out, uint64_t value, size_t size)
{
	uint8_t bytes[8];

	for (size_t i = 0; i < sizeof bytes; i++)
		bytes[i] = (uint8_t)(value >> (8 * i));
	buf_add(out, bytes, size);
}

void wire_put_u8(struct buf *out, uint8_t value)
{
	put_integer(out, value, 1);
}

void wire_put_u32(struct buf *out, uint32_t value)
{
	put_integer(out, value, 4);
}

void wire_put_u64(struct buf *out, uint64_t value)
{
	put_integer(out, value, 8);
}

void wire_put_bytes(struct buf *out, struct span bytes)
{
	wire_put_u32(out, (uint32_t)bytes.len);
	buf_add_span(out, bytes);
}

void wire_put_string(struct buf *out, const char *text)
{
	buf_add(out, text, strlen(text) + 1);
}

struct span wire_take(struct wire *in, size_t len)
{
	if (in->bad || len > in->rest.len) {
		in->bad = true;
		return span_of("");
	}
	struct span taken = { .data = in->rest.data, .len = len };

	in->rest = span_after(in->rest, len);
	return taken;
}

void wire_copy(struct wire *in, uint8_t *to, size_t len)
{
	struct span taken = wire_take(in, len);

	if (in->bad)
		memset(to, 0, len);
	else
		memcpy(to, taken.data, len);
}

static uint64_t take_integer(struct wire *in, size_t size)
{
	uint8_t b[8] = { 0 };

	wire_copy(in, b, size);
	return (uint64_t)b[0] | (uint64_t)b[1] << 8 | (uint64_t)b[2] << 16 | (uint64_t)b[3] << 24 |
	       (uint64_t)b[4] << 32 | (uint64_t)b[5] << 40 | (uint64_t)b[6] << 48 |
	       (uint64_t)b[7] << 56;
}

uint8_t wire_u8(struct wire *in)
{
	return (uint8_t)take_integer(in, 1);
}

bool wire_flag(struct wire *in)
{
	uint8_t flag = wire_u8(in);

	in->bad |= flag > 1;
	return flag;
}

uint32_t wire_u32(struct wire *in)
{
	return (uint32_t)take_integer(in, 4);
}

uint64_t wire_u64(struct wire *in)
{
	return take_integer(in, 8);
}

struct span wire_bytes(struct wire *in)
{
	return wire_take(in, wire_u32(in));
}

const char *wire_string(struct wire *in)
{
	size_t len = in->rest.len ? strnlen(in->rest.data, in->rest.len) : 0;

	return wire_take(in, len + 1).data;
}

bool wire_more(const struct wire *in)
{
	return !in->bad && in->rest.len > 0;
}

bool wire_done(const struct wire *in)
{
	return !in->bad && in->rest.len == 0;
}
