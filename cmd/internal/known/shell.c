#include "known/shell.h"

#include "base/path.h"
#include "known/make.h"

#include <ctype.h>
#include <string.h>

static bool has(struct span text, const char *part)
{
	return memmem(text.data, text.len, part, strlen(part)) != NULL;
}

bool shell_is_shell(const char *program)
{
	return words_match(PLAIN_SHELLS " " EXTENDED_SHELLS, path_base(program));
}

size_t shell_script_position(const struct strvec *argv)
{
	size_t at = 0;
	bool has_script = false;

	while (at < argv->len && !shell_is_shell(argv->items[at]))
		at++;
	for (at++; at < argv->len; at++) {
		const char *word = argv->items[at];

		if (*word != '-' && *word != '+')
			return has_script ? at : 0;
		if (word[1] == '-')
			continue;
		if (strchr(word, 'c'))
			has_script = true;
		/* -o and -O take the name of a setting. */
		if (strpbrk(word, "oO"))
			at++;
	}
	return 0;
}

/* The lexer. */

/* What a byte of a script means where it stands. */
enum syntax {
	SYNTAX_TEXT,
	SYNTAX_BLANK,
	SYNTAX_ESCAPE,      /* a backslash, which protects the next byte */
	SYNTAX_OPEN_QUOTE,  /* single or double */
	SYNTAX_CLOSE,       /* the end of the innermost quote, substitution or subshell */
	SYNTAX_EXPANSION,   /* the dollar sign of $( */
	SYNTAX_BACKQUOTE,   /* the start of the older form of that */
	SYNTAX_OPERATOR,    /* a command may follow */
	SYNTAX_REDIRECTION, /* < or >, or the & before a descriptor */
};

/* `inner` is the innermost quote or bracket that is open, or NUL. */
static enum syntax syntax_at(const char *text, char inner)
{
	if (*text == (inner == '(' ? ')' : inner))
		return SYNTAX_CLOSE;
	if (inner == '\'')
		return SYNTAX_TEXT;
	if (*text == '\\' && text[1])
		return SYNTAX_ESCAPE;
	if (*text == '$' && text[1] == '(')
		return SYNTAX_EXPANSION;
	if (*text == '`')
		return SYNTAX_BACKQUOTE;
	if (inner == '"')
		return SYNTAX_TEXT;
	if (strchr("'\"", *text))
		return SYNTAX_OPEN_QUOTE;
	if (strchr(" \t", *text))
		return SYNTAX_BLANK;
	if (strchr("<>", *text))
		return SYNTAX_REDIRECTION;
	if (*text == '&' && isdigit((uint8_t)text[1]))
		return SYNTAX_REDIRECTION;
	if (strchr("\n;&|()", *text))
		return SYNTAX_OPERATOR;
	return SYNTAX_TEXT;
}

/*
 * Take the word at the start of a text, with its quotes undone, and return where it ends. A command
 * that is substituted within quotes is part of the word. Outside quotes it ends the word.
 */
static const char *take_word(const char *at, struct buf *word)
{
	char quote = '\0';

	buf_set(word, "%s", "");
	for (; *at; at++) {
		switch (syntax_at(at, quote)) {
		case SYNTAX_ESCAPE:
			if (*++at != '\n')
				buf_add_char(word, *at);
			break;
		case SYNTAX_OPEN_QUOTE:
			quote = *at;
			break;
		case SYNTAX_CLOSE:
			quote = '\0';
			break;
		case SYNTAX_TEXT:
		case SYNTAX_EXPANSION:
			buf_add_char(word, *at);
			break;
		default:
			if (!quote)
				return at;
			buf_add_char(word, *at);
		}
	}
	return at;
}

static char innermost(const struct buf *open)
{
	return (char)(open->len ? open->data[open->len - 1] : '\0');
}

size_t shell_follow_quotes(struct buf *open, const char *text)
{
	switch (syntax_at(text, innermost(open))) {
	case SYNTAX_ESCAPE:
		return 2;
	case SYNTAX_EXPANSION:
		buf_add_char(open, '(');
		return 2;
	case SYNTAX_OPEN_QUOTE:
	case SYNTAX_BACKQUOTE:
		buf_add_char(open, *text);
		return 1;
	case SYNTAX_OPERATOR:
		if (*text == '(')
			buf_add_char(open, '(');
		return 1;
	case SYNTAX_CLOSE:
		buf_resize(open, open->len - 1);
		return 1;
	default:
		return 1;
	}
}

void shell_add_variable(struct buf *out, const struct buf *open, const char *name)
{
	if (innermost(open) == '"')
		buf_format(out, "${%s}", name);
	else if (innermost(open) == '\'')
		buf_format(out, "'\"${%s}\"'", name);
	else
		buf_format(out, "\"${%s}\"", name);
}

/* Recipes. */

/* Commands that make no file worth keeping, and the words that end a compound command. */
static const char trivial_commands[] =
	": [ test true false exit cd echo printf pwd rm rmdir mkdir mv ln chmod "
	"uname which pkg-config } fi done esac";

/* Words that a command follows. */
static const char command_prefixes[] =
	"if then else elif do while until { ! exec command env time nice [A-Za-z_]*=* -*";

/* Commands that are not what a recipe is for. */
static const char minor_commands[] = "for case set export trap cp touch sed cat basename dirname";

struct recipe_reader {
	struct recipe *recipe;
	bool tool_is_final; /* until then, a later command may be the better name for the recipe */
};

static void note_command(struct recipe_reader *reader, const char *word)
{
	struct recipe *recipe = reader->recipe;
	const char *name = path_base(word);
	bool is_trivial = words_match(trivial_commands, name);

	if (make_is_builder(name))
		recipe->runs_builder = true;
	if (!is_trivial)
		recipe->is_trivial = false;
	if (reader->tool_is_final || !*name)
		return;
	if (is_trivial) {
		if (!recipe->tool.len)
			buf_set(&recipe->tool, "%s", name);
		return;
	}
	buf_set(&recipe->tool, "%s", name);
	if (words_match(minor_commands, name) || shell_is_shell(name))
		return;
	reader->tool_is_final = *word != '$';
}

/* Whether a script may write a file by a redirection, or by a command that is hidden in quotes. */
static bool may_hide_work(const char *script)
{
	if (strchr(script, '`') || strstr(script, "$("))
		return true;
	for (const char *at = script; (at = strchr(at, '>'));) {
		at += strspn(at, "> \t");
		if (!words_match("&[0-9]* /dev/null /dev/null[!-.0-9A-Z_a-z/]*", at))
			return true;
	}
	return false;
}

static void read_script(struct recipe_reader *reader, const char *at)
{
	bool expects_command = true;
	struct buf word = { 0 };

	buf_add_string(&reader->recipe->text, at);
	reader->recipe->is_trivial = !may_hide_work(at);
	while (*at) {
		enum syntax syntax = syntax_at(at, '\0');

		if (syntax == SYNTAX_OPERATOR || syntax == SYNTAX_BACKQUOTE) {
			expects_command = true;
			at++;
			continue;
		}
		if (syntax == SYNTAX_BLANK || syntax == SYNTAX_REDIRECTION) {
			at++;
			continue;
		}
		at = take_word(at, &word);
		if (!expects_command || !word.len)
			continue;
		if (words_match(command_prefixes, word.data))
			continue;
		note_command(reader, word.data);
		/* What a shell is given to run is a command too. */
		expects_command = shell_is_shell(word.data);
	}
	buf_free(&word);
}

static void read_words(struct recipe_reader *reader, char *const *argv)
{
	note_command(reader, argv[0]);
	if (shell_is_shell(argv[0]) && argv[1] && *argv[1] != '-')
		note_command(reader, argv[1]);
	buf_add_string(&reader->recipe->text, argv[0]);
	for (size_t i = 1; argv[i]; i++)
		buf_format(&reader->recipe->text, " %s", argv[i]);
}

/* The script in a command as make starts it, such as `sh -ec SCRIPT`; or "". */
static const char *script_of_recipe(char *const *argv)
{
	if (!shell_is_shell(argv[0]))
		return "";
	for (size_t i = 1; argv[i] && argv[i + 1]; i++)
		if (words_match("-c -[a-z]*c", argv[i]))
			return argv[i + 1];
	return "";
}

/* CMake's progress lines are trivial. They count in files, which differ with the order of jobs. */
static bool only_shows_progress(const char *text)
{
	if (strpbrk(text, ";&|>"))
		return false;
	return strstr(text, "cmake -E cmake_echo_color ") ||
	       strstr(text, "cmake -E cmake_progress_");
}

void recipe_read(struct recipe *recipe, char *const *argv)
{
	struct recipe_reader reader = { .recipe = recipe };
	const char *script = script_of_recipe(argv);

	*recipe = (struct recipe){ .is_trivial = true };
	if (*script)
		read_script(&reader, script);
	else
		read_words(&reader, argv);
	if (only_shows_progress(buf_string(&recipe->text)))
		recipe->is_trivial = true;
	if (!recipe->tool.len)
		buf_add_string(&recipe->tool, path_base(argv[0]));
}

void recipe_free(struct recipe *recipe)
{
	buf_free(&recipe->text);
	buf_free(&recipe->tool);
}

/* The scans that look everywhere. */

bool shell_uses_all_arguments(const char *script)
{
	static const char *const uses[] = { "$@", "$*", "${@", "${*", "for ", "shift" };

	for (size_t i = 0; i < COUNT(uses); i++)
		if (strstr(script, uses[i]))
			return true;
	return false;
}

bool shell_uses_first_argument(const char *script)
{
	return strstr(script, "$1") || strstr(script, "${1");
}

/* Whether a command stands in a script with no file after it, so that it takes standard input. */
static bool has_without_operand(struct span script, const char *command)
{
	const char *at = script.data, *end = script.data + script.len;
	size_t len = strlen(command);

	while ((at = memmem(at, (size_t)(end - at), command, len))) {
		at += len;
		while (at < end && *at == ' ')
			at++;
		if (at == end || strchr("\n|;&)`>-", *at))
			return true;
	}
	return false;
}

bool shell_asks_input_size(struct span script)
{
	static const char *const commands[] = { "wc -c", "wc --bytes", "stat -" };

	for (size_t i = 0; i < COUNT(commands); i++)
		if (has_without_operand(script, commands[i]))
			return true;
	return has(script, "/dev/stdin") || has(script, "/dev/fd/0");
}

static bool is_name_byte(char c)
{
	return isalnum((uint8_t)c) || c == '_';
}

bool script_next_name(struct script_name *name)
{
	const struct span code = name->code;
	size_t at = name->end, len;

	do {
		while (at < code.len && !is_name_byte(code.data[at]))
			at++;
		name->start = at;
		while (at < code.len && is_name_byte(code.data[at]))
			at++;
		len = at - name->start;
	} while (len > SCRIPT_LONGEST_NAME);
	if (!len)
		return false;
	name->end = at;
	memcpy(name->text, code.data + name->start, len);
	name->text[len] = '\0';
	return true;
}

char script_byte_before(const struct script_name *name, size_t nth)
{
	if (nth > name->start)
		return '\n';
	return name->code.data[name->start - nth];
}

char script_byte_after(const struct script_name *name, size_t nth)
{
	if (name->end + nth > name->code.len)
		return '\n';
	return name->code.data[name->end + nth - 1];
}

/* The part of its line that comes before a name. */
static struct span line_before(const struct script_name *name)
{
	size_t len = 0;

	while (script_byte_before(name, len + 1) != '\n')
		len++;
	return span_from(name->code.data + name->start - len, len);
}

/* Whether the line of a name has some text in it. */
static bool line_has(const struct script_name *name, const char *part)
{
	struct span line = line_before(name);

	line.len += name->end - name->start;
	for (size_t nth = 1; script_byte_after(name, nth) != '\n'; nth++)
		line.len++;
	return has(line, part);
}

static bool is_upper_case(const char *name)
{
	return isupper((uint8_t)*name) &&
	       !name[strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_")];
}

/* Whether a name stands as in $name, ${name} or ${#name}. */
static bool is_expanded(const struct script_name *name)
{
	char before = script_byte_before(name, 1);

	if (before == '$')
		return true;
	return strchr("{#", before) && strchr("${", script_byte_before(name, 2));
}

/* A name in capitals counts wherever it stands, since it may be expanded by another route. */
static bool may_be_variable(const struct script_name *name)
{
	if (is_upper_case(name->text))
		return true;
	if (isdigit((uint8_t)*name->text) || strcmp(name->text, "_") == 0)
		return false;
	return is_expanded(name);
}

/* Whether the value of a name is taken here. Arithmetic needs no dollar sign for that. */
static bool is_evaluated(const struct script_name *name)
{
	if (is_expanded(name))
		return true;
	return is_upper_case(name->text) && line_has(name, "((");
}

/* Which tools wrote a script. A configure script that holds the text of libtool is from both. */
struct generators {
	bool autoconf, libtool;
};

static struct generators generators_of(struct span code)
{
	return (struct generators){
		.autoconf = has(code, "# Generated by GNU Autoconf"),
		.libtool = has(code, "# Provide generalized library-building support services."),
	};
}

/* Any word of a dash and a name may reach test(1), since a variable can carry it there. */
static bool may_be_test_operator(const struct script_name *name, struct generators generators)
{
	if (script_byte_before(name, 1) != '-')
		return false;
	if (!strchr(" \t\"'=", script_byte_before(name, 2)))
		return false;
	if (!strchr(" \t\"';\n", script_byte_after(name, 1)))
		return false;
	/* In autoconf's scripts, -G and -O are the linker's unless a test stands before them. */
	if (generators.autoconf && isupper((uint8_t)*name->text))
		return has(line_before(name), "test ") || has(line_before(name), "[ ");
	return true;
}

static void note_test_operator(struct script_needs *needs, const char *name)
{
	if (words_match("nt ot ef N O G", name))
		needs->uses_times = true;
	if (words_match("O G", name))
		needs->uses_credentials = true;
}

static void note_volatility(struct script_needs *needs, enum script_volatility volatility)
{
	if (needs->volatility == SCRIPT_REPEATABLE)
		needs->volatility = volatility;
}

/* The variables that an extended shell makes up by itself. */
static void note_special_variable(struct script_needs *needs, const struct script_name *name)
{
	if (words_match("RANDOM SRANDOM", name->text)) {
		/* Beside $$ it only names a temporary file, as in configure scripts. */
		if (!line_has(name, "$$"))
			note_volatility(needs, SCRIPT_USES_RANDOM_VARIABLE);
	} else if (words_match("EPOCHSECONDS EPOCHREALTIME", name->text)) {
		note_volatility(needs, SCRIPT_READS_CLOCK);
	} else if (strcmp(name->text, "SECONDS") == 0) {
		needs->uses_start_time = true;
	} else if (words_match("UID EUID GROUPS", name->text)) {
		needs->uses_credentials = true;
	} else if (words_match("HOSTNAME HOST", name->text)) {
		needs->uses_host = true;
	}
}

/* How far after a name the first byte is that is no blank, and no part of -p or -v. */
static size_t skip_listing_options(const struct script_name *name)
{
	bool after_dash = false;

	for (size_t nth = 1;; nth++) {
		char c = script_byte_after(name, nth);
		bool is_letter = after_dash && strchr("pv", c);

		if (!is_letter && c != ' ' && c != '-')
			return nth;
		after_dash = c == '-';
	}
}

/* `set`, `export -p` and their like print every variable if they are a whole command. */
static bool lists_variables(const struct script_name *name)
{
	if (!words_match("set export declare typeset compgen", name->text))
		return false;

	size_t before = 1, after = skip_listing_options(name);

	while (strchr(" \t", script_byte_before(name, before)))
		before++;
	if (!strchr("\n;|(`{&", script_byte_before(name, before)))
		return false;
	/* `set --` clears the arguments. */
	if (after > 1 && script_byte_after(name, after - 1) == '-')
		return false;
	return strchr("\n;|)`>&", script_byte_after(name, after)) != NULL;
}

/* What shows in the punctuation of a script, and not in its names. */
static void scan_punctuation(struct script_needs *needs, struct span code, bool is_extended)
{
	/* Indirection computes a name, and arithmetic takes any name with no dollar sign. */
	if (has(code, "${!"))
		needs->uses_any_variable = true;
	if (!needs->is_libtool && has(code, "(("))
		needs->uses_any_variable = true;
	/* printf '%(%F)T' prints the time. */
	if (is_extended && has(code, "%(") && has(code, ")T"))
		note_volatility(needs, SCRIPT_READS_CLOCK);
}

struct script_needs script_scan_shell(struct span code, bool is_extended, struct strvec *variables)
{
	const struct generators generators = generators_of(code);
	struct script_needs needs = { .is_libtool = generators.libtool };

	for (struct script_name name = { .code = code }; script_next_name(&name);) {
		if (may_be_test_operator(&name, generators))
			note_test_operator(&needs, name.text);
		if (may_be_variable(&name))
			strvec_add(variables, name.text);
		if (strcmp(name.text, "ulimit") == 0)
			needs.uses_limits = true;
		/* libtool evaluates only names that it spells out, and draws only temporary names.
		 */
		if (generators.libtool)
			continue;
		if (is_extended && is_evaluated(&name))
			note_special_variable(&needs, &name);
		if (strcmp(name.text, "eval") == 0)
			needs.uses_any_variable = true;
		if (lists_variables(&name))
			needs.shows_variables = true;
	}
	scan_punctuation(&needs, code, is_extended);
	if (!generators.libtool)
		needs.names_libtool_dir = has(code, ".libs");
	/* A tilde stands for $HOME. */
	if (has(code, "~/") || has(code, " ~") || has(code, "=~"))
		strvec_add(variables, "HOME");
	return needs;
}
