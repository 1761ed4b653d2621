#include "base/words.h"

#include <string.h>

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
