#include "base/hex.h"

#include <string.h>

static const char digits[] = "0123456789abcdef";

void hex_encode(char *hex, const uint8_t *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		*hex++ = digits[bytes[i] >> 4];
		*hex++ = digits[bytes[i] & 15];
	}
	*hex = '\0';
}

bool hex_is(const char *text, size_t count)
{
	return strspn(text, digits) == count && !text[count];
}

static unsigned digit_value(char c)
{
	return (unsigned)(c <= '9' ? c - '0' : c - 'a' + 10);
}

bool hex_decode(uint8_t *bytes, size_t len, const char *hex)
{
	if (!hex_is(hex, 2 * len))
		return false;
	for (size_t i = 0; i < len; i++)
		bytes[i] = (uint8_t)(digit_value(hex[2 * i]) << 4 | digit_value(hex[2 * i + 1]));
	return true;
}
