#include "base/words.h"

#include <fnmatch.h>
#include <limits.h>
#include <string.h>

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

bool words_match(const char *list, const char *name)
{
	while (list && *list) {
		const char *end = strchr(list, ' ');
		size_t len = end ? (size_t)(end - list) : strlen(list);

		if (len &&
		    (*list == *name || *list == '*' || *list == '?' || *list == '[' ||
		     *list == '\\') &&
		    word_matches(span_from(list, len), name))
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
