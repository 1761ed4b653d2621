/* Bytes as text. The quote functions append a name in a form that is safe where it is going. */
#ifndef GTS_BASE_QUOTE_H
#define GTS_BASE_QUOTE_H

#include "base/buf.h"
#include "base/sys.h"

/* A JSON string, quotes included. One-to-one: bytes that are not UTF-8 become \udc80..\udcff. */
void quote_json(struct buf *out, struct span text);

/* For a terminal or one field of a line: controls and bytes that are not UTF-8 as in C. */
void quote_display(struct buf *out, struct span text);

/* One word for sh, in single quotes if it needs any. */
void quote_shell(struct buf *out, struct span text);

/* Bytes as lower-case hex digits, which is how sums name files. */

/* Write 2 * len digits and a NUL. */
void hex_encode(char *hex, const uint8_t *bytes, size_t len);

/* Read a string of exactly 2 * len digits. */
bool hex_decode(uint8_t *bytes, size_t len, const char *hex);

/* Whether a string is exactly count digits. */
bool hex_is(const char *text, size_t count);

#endif
