#include "base/strvec.h"

#include "base/mem.h"

#include <fnmatch.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

void strvec_adopt(struct strvec *vec, char *text)
{
	*VEC_ADD(vec) = text;
	vec->items = mem_room(vec->items, vec->len, &vec->cap, sizeof *vec->items);
}

void strvec_add(struct strvec *vec, const char *text)
{
	strvec_adopt(vec, mem_string(text));
}

void strvec_add_all(struct strvec *vec, char *const *texts)
{
	for (; texts && *texts; texts++)
		strvec_add(vec, *texts);
}

bool strvec_has(const struct strvec *vec, const char *text)
{
	for (size_t i = 0; i < vec->len; i++)
		if (strcmp(vec->items[i], text) == 0)
			return true;
	return false;
}

static int by_bytes(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

void strvec_sort(struct strvec *vec)
{
	size_t kept = 0;

	VEC_SORT(vec, by_bytes);
	for (size_t i = 0; i < vec->len; i++) {
		char *text = vec->items[i];

		vec->items[i] = NULL;
		if (kept && strcmp(vec->items[kept - 1], text) == 0)
			free(text);
		else
			vec->items[kept++] = text;
	}
	vec->len = kept;
}

void strvec_free(struct strvec *vec)
{
	for (size_t i = 0; i < vec->len; i++)
		free(vec->items[i]);
	free(vec->items);
	*vec = (struct strvec){ 0 };
}

static bool word_matches(struct span word, const char *name)
{
	char glob[NAME_MAX + 1];
	size_t plain = strcspn(word.data, " *?[\\");

	if (strncmp(word.data, name, plain) != 0 || word.len >= sizeof glob)
		return false;
	if (plain == word.len)
		return !name[plain];
	memcpy(glob, word.data, word.len);
	glob[word.len] = '\0';
	return fnmatch(glob, name, 0) == 0;
}

/* A quick test by the first byte, which spares most words a full match. */
static bool may_match(char first, const char *name)
{
	switch (first) {
	case '*':
	case '?':
	case '[':
	case '\\':
		return true;
	default:
		return first == *name;
	}
}

bool words_match(const char *list, const char *name)
{
	while (list && *list) {
		const char *end = strchr(list, ' ');
		size_t len = end ? (size_t)(end - list) : strlen(list);

		if (len && may_match(*list, name) && word_matches(span_from(list, len), name))
			return true;
		list += len + (end != NULL);
	}
	return false;
}

void words_split(struct span text, struct strvec *words)
{
	struct buf word = { 0 };
	char quote = '\0';

	for (size_t i = 0; i < text.len; i++) {
		char c = text.data[i];

		if (c == '\\' && i + 1 < text.len)
			buf_add_char(&word, text.data[++i]);
		else if (quote ? c == quote : c == '"' || c == '\'')
			quote = (char)(quote ? '\0' : c);
		else if (quote || !strchr(" \t\r\n", c))
			buf_add_char(&word, c);
		else if (word.len)
			strvec_adopt(words, buf_take(&word));
	}
	if (word.len)
		strvec_adopt(words, buf_take(&word));
}
