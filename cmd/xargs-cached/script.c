#include "script.h"

#include "base/path.h"

#include <string.h>

static bool is_shell(const char *word)
{
	static const char *const names[] = { "sh", "bash", "dash", "ash", "ksh", "mksh", "zsh" };

	for (size_t i = 0; i < COUNT(names); i++)
		if (strcmp(path_base(word), names[i]) == 0)
			return true;
	return false;
}

size_t script_position(const struct strvec *argv)
{
	size_t at = 0;
	bool has_script = false;

	while (at < argv->len && !is_shell(argv->items[at]))
		at++;
	for (at++; at < argv->len && argv->items[at][0] && strchr("-+", argv->items[at][0]); at++) {
		const char *word = argv->items[at];

		has_script |= word[1] != '-' && strchr(word, 'c');
		at += word[1] != '-' && strpbrk(word, "oO"); /* these take the name of a setting */
	}
	return has_script && at < argv->len ? at : 0;
}

size_t script_follow_quotes(struct buf *open, const char *text)
{
	char inner = (char)(open->len ? open->data[open->len - 1] : '(');
	bool closes = open->len && *text == (inner == '(' ? ')' : inner);

	if (closes) {
		buf_resize(open, open->len - 1);
	} else if (inner == '\'') {
		return 1;
	} else if (*text == '\\') {
		return text[1] ? 2 : 1;
	} else if (*text == '$' && text[1] == '(') {
		buf_add_char(open, '(');
		return 2;
	} else if (*text == '`' || (inner != '"' && strchr("'\"(", *text))) {
		buf_add_char(open, *text);
	}
	return 1;
}

void script_add_variable(struct buf *out, const struct buf *open, const char *name)
{
	char inner = (char)(open->len ? open->data[open->len - 1] : '(');
	const char *single = inner == '\'' ? "'" : "", *twin = inner == '"' ? "" : "\"";

	buf_format(out, "%s%s${%s}%s%s", single, twin, name, twin, single);
}

bool script_mentions_all(const char *script)
{
	static const char *const uses[] = {
		"{}", "{.}", "$@", "$*", "${@", "${*", "for ", "shift"
	};

	for (size_t i = 0; i < COUNT(uses); i++)
		if (strstr(script, uses[i]))
			return true;
	return false;
}

bool script_mentions_first(const char *script)
{
	return strstr(script, "$1") || strstr(script, "${1");
}
