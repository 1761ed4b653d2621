#include "base/setting.h"

#include "base/io.h"
#include "base/mem.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LIST_LIMIT (1024 * MIB)

static void add_utf8(struct buf *out, uint32_t code)
{
	static const uint8_t leads[] = { 0x00, 0xc0, 0xe0, 0xf0 };
	unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;

	buf_add_char(out, (char)(leads[more] | code >> (6 * more)));
	while (more--)
		buf_add_char(out, (char)(0x80 | (code >> (6 * more) & 0x3f)));
}

/* Convert text that starts with a UTF-16 byte-order mark. False if it is malformed. */
static bool convert_utf16(struct buf *text)
{
	const uint8_t *bytes = (const uint8_t *)text->data;
	size_t high = bytes[0] == 0xff;
	struct buf out = { 0 };
	uint32_t lead = 0;
	bool ok = text->len % 2 == 0;

	for (size_t i = 0; ok && i < text->len; i += 2) {
		uint32_t unit = (uint32_t)bytes[i + high] << 8 | bytes[i + 1 - high];
		bool leads = (unit & 0xfc00) == 0xd800, trails = (unit & 0xfc00) == 0xdc00;

		ok = trails == (lead != 0);
		if (!leads)
			add_utf8(&out,
				 lead ? 0x10000 + ((lead & 0x3ff) << 10 | (unit & 0x3ff)) : unit);
		lead = leads ? unit : 0;
	}
	buf_free(text);
	*text = out;
	return ok && !lead;
}

static void split(struct span text, char separator, struct strvec *items)
{
	while (text.len) {
		const char *end = memchr(text.data, separator, text.len);
		struct span item = { .data = text.data,
				     .len = end ? (size_t)(end - text.data) : text.len };

		text = span_after(text, item.len + (end != NULL));
		if (separator) {
			if (span_starts(item, "\xef\xbb\xbf"))
				item = span_after(item, 3);
			while (item.len && item.data[item.len - 1] == '\r')
				item.len--;
			if (strspn(item.data, " \t") >= item.len)
				continue;
		}
		if (item.len)
			strvec_adopt(items, mem_substring(item.data, item.len));
	}
}

/* UTF-16 with no mark has a NUL beside each of its first characters. */
static bool looks_utf16(struct span text)
{
	return text.len >= 4 &&
	       ((!text.data[0] && !text.data[2]) ||
		(!text.data[1] && !text.data[3] && memchr(text.data, '\n', text.len)));
}

const char *list_parse(struct buf *text, enum list_format format, struct strvec *items)
{
	if (format == LIST_NULS) {
		split(buf_span(text), '\0', items);
		return NULL;
	}

	bool has_mark =
		span_starts(buf_span(text), "\xff\xfe") || span_starts(buf_span(text), "\xfe\xff");

	if (has_mark && !convert_utf16(text))
		return "malformed UTF-16";

	bool has_nul = strlen(buf_string(text)) < text->len;

	if (!has_nul) {
		split(buf_span(text), strchr(buf_string(text), '\n') ? '\n' : '\r', items);
		return NULL;
	}
	if (looks_utf16(buf_span(text)))
		return "looks like UTF-16 with no byte-order mark; save it as UTF-8";
	if (format == LIST_LINES || text->data[text->len - 1])
		return "holds NUL bytes: it is UTF-16, or a list that needs -0";
	split(buf_span(text), '\0', items);
	return NULL;
}

bool list_read(const char *path, enum list_format format, struct strvec *items, struct buf *why)
{
	size_t first = items->len;
	struct buf text = { 0 };
	bool is_stdin = strcmp(path, "-") == 0;
	bool got = is_stdin ? io_read_all(STDIN_FILENO, &text, LIST_LIMIT)
			    : io_read_file(path, &text, LIST_LIMIT);
	const char *problem = errno == EFBIG ? "is larger than 1 GiB" : strerror(errno);

	if (got)
		problem = list_parse(&text, format, items);
	for (size_t i = first; i < items->len; i++) {
		char *meant = user_path(items->items[i]);

		if (meant) {
			free(items->items[i]);
			items->items[i] = meant;
		}
	}
	buf_free(&text);
	return !problem || buf_fail(why, "%s: %s", is_stdin ? "standard input" : path, problem);
}
