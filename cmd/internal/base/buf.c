#include "base/buf.h"

#include "base/mem.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct span span_of(const char *text)
{
	return span_from(text, strlen(text));
}

int span_compare(struct span a, struct span b)
{
	size_t common = SMALLER(a.len, b.len);
	int order = common ? memcmp(a.data, b.data, common) : 0;

	return order ? order : (a.len > b.len) - (a.len < b.len);
}

bool span_equal(struct span a, struct span b)
{
	return a.len == b.len && span_compare(a, b) == 0;
}

bool span_starts(struct span span, const char *prefix)
{
	size_t len = strlen(prefix);

	return span.len >= len && span_equal(span_from(span.data, len), span_of(prefix));
}

struct span span_after(struct span span, size_t count)
{
	return count ? span_from(span.data + count, span.len - count) : span;
}

bool buf_try_reserve(struct buf *buf, size_t more)
{
	if (buf->data && more < buf->cap - buf->len)
		return true;
	if (more > SIZE_MAX / 4 - buf->len) {
		errno = ENOMEM;
		return false;
	}
	size_t cap = LARGER(buf->len + more + 1, buf->cap * 2 + 64);
	char *data = mem_try_resize(buf->data, cap);

	if (!data)
		return false;
	buf->data = data;
	buf->cap = cap;
	data[buf->len] = '\0';
	return true;
}

void buf_reserve(struct buf *buf, size_t more)
{
	if (!buf_try_reserve(buf, more))
		mem_failed();
}

void buf_resize(struct buf *buf, size_t len)
{
	buf->len = len;
	if (buf->data)
		buf->data[len] = '\0';
}

void buf_add(struct buf *buf, const void *data, size_t len)
{
	buf_reserve(buf, len);
	if (len)
		memcpy(buf->data + buf->len, data, len);
	buf_resize(buf, buf->len + len);
}

void buf_add_span(struct buf *buf, struct span span)
{
	buf_add(buf, span.data, span.len);
}

void buf_add_string(struct buf *buf, const char *text)
{
	buf_add(buf, text, strlen(text));
}

void buf_add_char(struct buf *buf, char c)
{
	buf_add(buf, &c, 1);
}

void buf_vformat(struct buf *buf, const char *format, va_list args)
{
	va_list again;

	va_copy(again, args);
	buf_reserve(buf, 48);
	int len = vsnprintf(buf->data + buf->len, buf->cap - buf->len, format, args);

	if (len > 0 && (size_t)len >= buf->cap - buf->len) {
		buf_reserve(buf, (size_t)len);
		len = vsnprintf(buf->data + buf->len, buf->cap - buf->len, format, again);
	}
	va_end(again);
	buf_resize(buf, buf->len + (size_t)LARGER(len, 0));
}

void buf_format(struct buf *buf, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	buf_vformat(buf, format, args);
	va_end(args);
}

__attribute__((format(printf, 2, 0))) static void replace(struct buf *buf, const char *format,
							  va_list args)
{
	struct buf text = { 0 }; /* an argument may point into buf */

	buf_vformat(&text, format, args);
	buf_free(buf);
	*buf = text;
}

void buf_set(struct buf *buf, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	replace(buf, format, args);
	va_end(args);
}

bool buf_fail(struct buf *why, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	replace(why, format, args);
	va_end(args);
	return false;
}

const char *buf_string(const struct buf *buf)
{
	return buf->data ? buf->data : "";
}

struct span buf_span(const struct buf *buf)
{
	return span_from(buf_string(buf), buf->len);
}

char *buf_take(struct buf *buf)
{
	char *data = buf->data ? buf->data : mem_string("");

	*buf = (struct buf){ 0 };
	return data;
}

void buf_free(struct buf *buf)
{
	int saved = errno;

	free(buf->data);
	*buf = (struct buf){ 0 };
	errno = saved;
}
