/* Escaping. The JSON decides keys, so it must never change. */
#include "tap.h"

int main(void)
{
	static const char *const json[][2] = {
		{ "a\"\\/\t\n\r\b\x7f", "\"a\\\"\\\\/\\t\\n\\r\\u0008\x7f\"" },
		{ "\xc3\xa9\xf0\x9f\x98\x80", "\"\xc3\xa9\xf0\x9f\x98\x80\"" },
		{ "\xc3", "\"\\udcc3\"" },
		{ "\xe0\x80\x80", "\"\\udce0\\udc80\\udc80\"" },
		{ "\xe2\x82!", "\"\\udce2\\udc82!\"" },
		{ "\xc0\x80", "\"\\udcc0\\udc80\"" },
		{ "\xed\xb2\x80", "\"\\udced\\udcb2\\udc80\"" },
		{ "\xf4\x90\x80\x80", "\"\\udcf4\\udc90\\udc80\\udc80\"" },
		{ "\\udc80", "\"\\\\udc80\"" },
	};
	struct buf got = { 0 };

	for (size_t i = 0; i < COUNT(json); i++) {
		quote_json(&got, span_of(json[i][0]));
		is_buf(&got, json[i][1], json[i][0]);
	}
	quote_display(&got, span_of("\033[m\xc2\x9b\xc3\xa9\xff\n"));
	is_buf(&got, "\\x1b[m\\xc2\\x9b\xc3\xa9\\xff\\n", "controls do not reach a terminal");
	quote_shell(&got, span_of("it's"));
	is_buf(&got, "'it'\"'\"'s'", "a quote for the shell");
	return finish();
}
