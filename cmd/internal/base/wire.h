/*
 * The encoding of everything that we store: little-endian integers, and byte strings behind a
 * 32-bit length. A reader that runs out of bytes turns bad and yields zeroes from then on, so a
 * decoder reads all its fields and asks wire_done() once.
 */
#ifndef GTS_BASE_WIRE_H
#define GTS_BASE_WIRE_H

#include "base/buf.h"

struct wire {
	struct span rest;
	bool bad;
};

/* Append a field. */
void wire_put_u8(struct buf *out, uint8_t value);
void wire_put_u32(struct buf *out, uint32_t value);
void wire_put_u64(struct buf *out, uint64_t value);
void wire_put_bytes(struct buf *out, struct span bytes);

/* Append a string with its NUL, so that wire_string() can lend it out as it lies. */
void wire_put_string(struct buf *out, const char *text);

/* Take a field. Spans and strings point into the bytes being read. */
uint8_t wire_u8(struct wire *in);
bool wire_flag(struct wire *in); /* a byte that must be 0 or 1 */
uint32_t wire_u32(struct wire *in);
uint64_t wire_u64(struct wire *in);
struct span wire_bytes(struct wire *in);
const char *wire_string(struct wire *in);

/* Take len bytes that have no length before them, as a span or into an array. */
struct span wire_take(struct wire *in, size_t len);
void wire_copy(struct wire *in, uint8_t *to, size_t len);

/* Whether all is well and bytes remain; whether all is well and none do. */
bool wire_more(const struct wire *in);
bool wire_done(const struct wire *in);

#endif
