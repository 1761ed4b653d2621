#include "line.h"

#include "base/path.h"
#include "base/strvec.h"

#include <string.h>

static const char shells[] = "sh dash ash bash zsh ksh mksh";
static const char trivial[] =
	": [ test true false exit cd echo printf pwd rm rmdir mkdir mv ln chmod "
	"uname which pkg-config } fi done esac";

/* Words that a command follows. */
static const char openers[] =
	"if then else elif do while until { ! exec command env time nice [A-Za-z_]*=* -*";

/* Words that begin a command, but are not what the line is for. */
static const char minor[] = "for case set export trap cp touch sed cat basename dirname";

bool line_is_builder(const char *name)
{
	return words_match("make gmake gnumake make-[0-9]* ninja ninja-build samu", name);
}

static void note_command(struct line *line, const char *word, bool *has_tool)
{
	const char *name = path_base(word);
	bool is_trivial = words_match(trivial, name);

	line->runs_builder |= line_is_builder(name);
	line->is_trivial &= is_trivial;
	if (*has_tool || !*name || (is_trivial && line->tool.len))
		return;
	buf_set(&line->tool, "%s", name);
	*has_tool = !is_trivial && !words_match(minor, name) && !words_match(shells, name) &&
		    *word != '$';
}

/* Take the next word, less its quotes. What is substituted within quotes is not looked into. */
static const char *take_word(const char *at, struct buf *word)
{
	buf_set(word, "%s", "");
	for (char quote = 0; *at && (quote || !strchr(" \t\n;&|()`<>", *at)); at++) {
		if (*at == '\\' && quote != '\'' && at[1])
			buf_add(word, at + 1, at[1] != '\n'), at++;
		else if (quote ? *at == quote : *at == '"' || *at == '\'')
			quote = (char)(quote ? 0 : *at);
		else
			buf_add_char(word, *at);
	}
	return at;
}

/* Whether a script may send output to a file, and not just to a descriptor or to /dev/null. */
static bool redirects_to_file(const char *script)
{
	for (const char *at = script; (at = strchr(at, '>'));) {
		at += strspn(at, "> \t");
		if (!words_match("&[0-9]* /dev/null /dev/null[!-.0-9A-Z_a-z/]*", at))
			return true;
	}
	return false;
}

static void read_script(struct line *line, const char *at)
{
	bool begins = true, has_tool = false;
	struct buf word = { 0 };

	line->is_trivial = !redirects_to_file(at) && !strchr(at, '`') && !strstr(at, "$(");
	while (*at) {
		const char *end = take_word(at, &word);

		if (end == at) {
			begins |= strchr("\n;&|(`)", *at) &&
				  !(*at == '&' && at[1] >= '0' && at[1] <= '9');
			end++;
		} else if (begins && word.len && !words_match(openers, word.data)) {
			note_command(line, word.data, &has_tool);
			begins = words_match(shells, path_base(word.data));
		}
		at = end;
	}
	buf_free(&word);
}

void line_read(struct line *line, char *const *argv)
{
	bool is_shell = words_match(shells, path_base(argv[0])), has_tool = false;

	*line = (struct line){ .is_trivial = true };
	for (size_t i = 1; is_shell && argv[i] && argv[i + 1]; i++) {
		if (words_match("-c -[a-z]*c", argv[i])) {
			buf_add_string(&line->text, argv[i + 1]);
			read_script(line, argv[i + 1]);
			break;
		}
	}
	if (!line->text.len) {
		note_command(line, argv[0], &has_tool);
		if (is_shell && argv[1] && *argv[1] != '-')
			note_command(line, argv[1], &has_tool);
		for (size_t i = 0; argv[i]; i++)
			buf_format(&line->text, "%s%s", i ? " " : "", argv[i]);
	}
	/* CMake counts its progress in files, which differ with the order of the jobs. */
	line->is_trivial |= !strpbrk(buf_string(&line->text), ";&|>") &&
			    (strstr(buf_string(&line->text), "cmake -E cmake_echo_color ") ||
			     strstr(buf_string(&line->text), "cmake -E cmake_progress_"));
	if (!line->tool.len)
		buf_add_string(&line->tool, path_base(argv[0]));
}

void line_free(struct line *line)
{
	buf_free(&line->text);
	buf_free(&line->tool);
}
