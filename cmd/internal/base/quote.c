#include "base/quote.h"

#include <string.h>

/* The length of the well-formed UTF-8 sequence that starts a non-empty text, or 0. */
static size_t utf8_length(struct span text)
{
	/* The ranges of the second byte rule out overlong forms, surrogates and what is too large.
	 */
	static const struct utf8_form {
		uint8_t last_lead, len, low, high;
	} forms[] = {
		{ .last_lead = 0xdf, .len = 2, .low = 0x80, .high = 0xbf },
		{ .last_lead = 0xe0, .len = 3, .low = 0xa0, .high = 0xbf },
		{ .last_lead = 0xec, .len = 3, .low = 0x80, .high = 0xbf },
		{ .last_lead = 0xed, .len = 3, .low = 0x80, .high = 0x9f },
		{ .last_lead = 0xef, .len = 3, .low = 0x80, .high = 0xbf },
		{ .last_lead = 0xf0, .len = 4, .low = 0x90, .high = 0xbf },
		{ .last_lead = 0xf3, .len = 4, .low = 0x80, .high = 0xbf },
		{ .last_lead = 0xf4, .len = 4, .low = 0x80, .high = 0x8f },
	};
	const struct utf8_form *form = forms;
	const uint8_t *s = (const uint8_t *)text.data;

	if (s[0] < 0x80)
		return 1;
	if (s[0] < 0xc2 || s[0] > 0xf4)
		return 0;
	while (s[0] > form->last_lead)
		form++;
	if (form->len > text.len)
		return 0;
	if (s[1] < form->low || s[1] > form->high)
		return 0;
	for (size_t i = 2; i < form->len; i++)
		if ((s[i] & 0xc0) != 0x80)
			return 0;
	return form->len;
}

/* Append the leading printable ASCII, quotes and backslashes aside, and return the rest. */
static struct span add_plain(struct buf *out, struct span text)
{
	size_t len = 0;

	for (; len < text.len; len++) {
		uint8_t c = (uint8_t)text.data[len];

		if (c < ' ' || c > '~' || c == '"' || c == '\\')
			break;
	}
	buf_add(out, text.data, len);
	return span_after(text, len);
}

/* The letter that follows a backslash for c in both C and JSON, or 0. */
static char escape_letter(uint8_t c)
{
	static const char letters[] = { ['\t'] = 't', ['\n'] = 'n', ['\r'] = 'r', ['\\'] = '\\' };

	return (char)(c < sizeof letters ? letters[c] : 0);
}

void quote_json(struct buf *out, struct span text)
{
	buf_add_char(out, '"');
	while ((text = add_plain(out, text)).len) {
		uint8_t c = (uint8_t)text.data[0];
		size_t len = utf8_length(text);

		if (c == '"' || escape_letter(c))
			buf_format(out, "\\%c", c == '"' ? '"' : escape_letter(c));
		else if (c < ' ' || !len)
			buf_format(out, "\\u%04x", len ? c : 0xdc00U + c);
		else
			buf_add(out, text.data, len);
		text = span_after(text, len ? len : 1);
	}
	buf_add_char(out, '"');
}

void quote_display(struct buf *out, struct span text)
{
	while ((text = add_plain(out, text)).len) {
		uint8_t c = (uint8_t)text.data[0];
		size_t len = utf8_length(text);

		if (c < ' ' || c == 0x7f || (c == 0xc2 && len && (uint8_t)text.data[1] < 0xa0))
			len = 0;
		if (escape_letter(c))
			buf_format(out, "\\%c", escape_letter(c));
		else if (!len)
			buf_format(out, "\\x%02x", c);
		else
			buf_add(out, text.data, len);
		text = span_after(text, len ? len : 1);
	}
}

static bool is_bare_word(struct span text)
{
	for (size_t i = 0; i < text.len; i++) {
		uint8_t c = (uint8_t)text.data[i];

		if (c <= ' ' || c > 'z' || strchr("!\"#$&'()*;<>?[\\]^`", c))
			return false;
	}
	return text.len > 0;
}

void quote_shell(struct buf *out, struct span text)
{
	if (is_bare_word(text)) {
		buf_add_span(out, text);
		return;
	}
	buf_add_char(out, '\'');
	for (size_t i = 0; i < text.len; i++) {
		if (text.data[i] == '\'')
			buf_add_string(out, "'\"'\"");
		buf_add_char(out, text.data[i]);
	}
	buf_add_char(out, '\'');
}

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
