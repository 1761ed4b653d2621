/* Byte strings: a span borrows its bytes, a buf owns and grows them. Zeroed means empty. */
#ifndef GTS_BASE_BUF_H
#define GTS_BASE_BUF_H

#include "base/sys.h"

#include <stdarg.h>

struct span {
	const char *data;
	size_t len;
};

/* Once it has data, a NUL follows the last byte. */
struct buf {
	char *data;
	size_t len, cap;
};

/* The len bytes at data. */
static inline struct span span_from(const char *data, size_t len)
{
	return (struct span){ .data = data, .len = len };
}

/* The bytes of a string, less its NUL. */
struct span span_of(const char *text);

/* Whether two spans hold the same bytes; how they sort; whether one starts with a string. */
bool span_equal(struct span a, struct span b);
int span_compare(struct span a, struct span b);
bool span_starts(struct span span, const char *prefix);

/* What follows the first count bytes, which the span must have. */
struct span span_after(struct span span, size_t count);

/* Make room for more bytes after len. The try form returns false, with ENOMEM, if it cannot. */
void buf_reserve(struct buf *buf, size_t more);
bool buf_try_reserve(struct buf *buf, size_t more);

/* Set the length, within what was reserved. */
void buf_resize(struct buf *buf, size_t len);

/* Append. */
void buf_add(struct buf *buf, const void *data, size_t len);
void buf_add_span(struct buf *buf, struct span span);
void buf_add_string(struct buf *buf, const char *text);
void buf_add_char(struct buf *buf, char c);
void buf_format(struct buf *buf, const char *format, ...) PRINTF_LIKE(2);
void buf_vformat(struct buf *buf, const char *format, va_list args)
	__attribute__((format(printf, 2, 0)));

/* Replace the contents. */
void buf_set(struct buf *buf, const char *format, ...) PRINTF_LIKE(2);

/* The same with a message, and return false, as a function that gives up does. */
bool buf_fail(struct buf *why, const char *format, ...) PRINTF_LIKE(2);

/* The contents, valid until the next change, and never NULL. */
const char *buf_string(const struct buf *buf);
struct span buf_span(const struct buf *buf);

/* Hand the contents to the caller, who frees them, and leave the buf empty. */
char *buf_take(struct buf *buf);

/* Release the contents and leave the buf empty. */
void buf_free(struct buf *buf);

/*
 * The encoding of everything that we store: little-endian integers, and byte strings behind a
 * 32-bit length. A reader that runs out of bytes turns bad and yields zeroes from then on, so a
 * decoder reads all its fields and asks wire_done() once.
 */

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
