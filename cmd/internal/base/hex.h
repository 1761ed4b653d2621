/* Bytes as lower-case hex digits, which is how sums name files. */
#ifndef GTS_BASE_HEX_H
#define GTS_BASE_HEX_H

#include "base/sys.h"

/* Write 2 * len digits and a NUL. */
void hex_encode(char *hex, const uint8_t *bytes, size_t len);

/* Read a string of exactly 2 * len digits. */
bool hex_decode(uint8_t *bytes, size_t len, const char *hex);

/* Whether a string is exactly count digits. */
bool hex_is(const char *text, size_t count);

#endif
