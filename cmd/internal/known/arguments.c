#include "known/command_line.h"

#include "base/io.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/setting.h"
#include "base/strvec.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define RESPONSE_FILE_LIMIT (16 * MIB)

/* Tools expand the tilde in --config=~/file themselves, since the shell does not. */
static void add_path(struct strvec *paths, const char *text, size_t len)
{
	if (!len || len >= PATH_MAX)
		return;
	strvec_adopt(paths, mem_substring(text, len));

	char *expanded = *text == '~' ? user_path(paths->items[paths->len - 1]) : NULL;

	if (expanded)
		strvec_adopt(paths, expanded);
}

/* As in @FILE, -d@FILE, --data=@FILE and -Wl,@FILE, but not user@host. */
static bool marks_file(const char *argument, const char *at)
{
	if (*at != '@')
		return false;
	if (at == argument)
		return true;
	if (strchr("=,", at[-1]))
		return true;
	return at == argument + 2 && *argument == '-';
}

static void add_parts(const char *argument, struct strvec *paths, struct strvec *responses)
{
	bool is_list = argument[0] == '-' && argument[1] == 'W';

	add_path(paths, argument, strlen(argument));
	for (const char *at = argument; (at = strpbrk(at, is_list ? "=@," : "=@")); at++) {
		size_t first = paths->len, len = strnlen(at + 1, PATH_MAX),
		       part = strcspn(at + 1, ",");

		if (*at == '@' && !marks_file(argument, at))
			continue;
		add_path(paths, at + 1, len);
		if (part < len)
			add_path(paths, at + 1, part);
		for (size_t i = first; *at == '@' && i < paths->len; i++)
			if (!strvec_has(responses, paths->items[i]))
				strvec_add(responses, paths->items[i]);
	}
}

/*
 * gcc and javac split at blanks. rustc splits at line ends, so the lines that differ from words go
 * to whole_lines, if that is given. JSON or XML for curl has no arguments.
 */
static void read_response_file(const char *path, struct strvec *words, struct strvec *whole_lines)
{
	struct strvec lines = { 0 };
	struct buf text = { 0 };
	struct stat st;

	if (stat(path, &st) == 0 && S_ISREG(st.st_mode) &&
	    io_read_file(path, &text, RESPONSE_FILE_LIMIT) && !strchr("{[<", *buf_string(&text)) &&
	    !list_parse(&text, LIST_LINES, &lines))
		words_split(span_after(buf_span(&text),
				       span_starts(buf_span(&text), "\xef\xbb\xbf") ? 3 : 0),
			    words);
	for (size_t i = 0; whole_lines && i < lines.len; i++)
		if (strpbrk(lines.items[i], " \t\\'\""))
			strvec_add(whole_lines, lines.items[i]);
	strvec_free(&lines);
	buf_free(&text);
}

void arguments_paths(const char *argument, bool expand, struct strvec *paths)
{
	struct strvec responses = { 0 };

	add_parts(argument, paths, &responses);
	for (size_t i = 0; expand && i < responses.len; i++) {
		struct strvec words = { 0 };

		read_response_file(responses.items[i], &words, &words);
		for (size_t j = 0; j < words.len; j++)
			add_parts(words.items[j], paths, &responses);
		strvec_free(&words);
	}
	strvec_free(&responses);
}

static void push_in_reverse(struct strvec *stack, const struct strvec *words)
{
	for (size_t i = words->len; i > 0; i--)
		strvec_add(stack, words->items[i - 1]);
}

void arguments_expand(const struct strvec *argv, const char *cwd, struct strvec *words)
{
	enum { MOST_FILES = 2000 }; /* gcc gives up here too, since a file may name itself */
	struct strvec pending = { 0 };
	unsigned files = 0;

	push_in_reverse(&pending, argv);
	while (pending.len) {
		char *word = pending.items[--pending.len];
		struct strvec inner = { 0 };

		if (*word == '@' && files++ < MOST_FILES) {
			char *path = path_join(cwd, word + 1);

			read_response_file(path, &inner, NULL);
			free(path);
		}
		if (!inner.len)
			strvec_add(words, word);
		free(word);
		push_in_reverse(&pending, &inner);
		strvec_free(&inner);
	}
	strvec_free(&pending);
}

bool argument_is_native(const char *argument)
{
	/* As in -march=native, -mtune=native and rustc's target-cpu=native. */
	return strstr(argument, "=native") != NULL;
}

bool argument_defines_macro(const char *argument)
{
	return span_starts(span_of(argument), "-D");
}

bool arguments_map_modules(const struct strvec *argv)
{
	/* gcc takes the mapper from a variable or from an option. */
	if (getenv("CXX_MODULE_MAPPER"))
		return true;
	for (size_t i = 0; i < argv->len; i++)
		if (strstr(argv->items[i], "-fmodule-mapper"))
			return true;
	return false;
}
