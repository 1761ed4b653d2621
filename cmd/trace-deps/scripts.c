#include "scripts.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/words.h"
#include "key/env.h"
#include "key/machine.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define LARGEST_SCRIPT (8 * MIB)

enum { LONGEST_NAME = 64 };

/* A word of letters, digits and underscores, and where it stands. */
struct word {
	char text[LONGEST_NAME + 1];
	const char *start, *end;
};

static bool is_word_char(char c)
{
	return isalnum((uint8_t)c) || c == '_';
}

/* Step to the next word, with word->end at the start of the text to begin. */
static bool next_word(struct span text, struct word *word)
{
	const char *at = word->end, *end = text.data + text.len;

	for (;;) {
		while (at < end && !is_word_char(*at))
			at++;
		for (word->start = at; at < end && is_word_char(*at);)
			at++;
		word->end = at;
		if (at - word->start <= LONGEST_NAME)
			break;
	}
	memcpy(word->text, word->start, (size_t)(at - word->start));
	word->text[at - word->start] = '\0';
	return at > word->start;
}

/* The byte at some distance from a place in a text, or a newline beyond its ends. */
static char near(struct span text, const char *place, ptrdiff_t distance)
{
	ptrdiff_t at = place - text.data + distance;

	return (char)(at >= 0 && (size_t)at < text.len ? text.data[at] : '\n');
}

static bool has(struct span text, const char *part)
{
	return memmem(text.data, text.len, part, strlen(part)) != NULL;
}

static struct span line_around(struct span text, const char *place)
{
	const char *start = place, *end = place;

	while (near(text, start, -1) != '\n')
		start--;
	while (near(text, end, 0) != '\n')
		end++;
	return span_from(start, (size_t)(end - start));
}

static bool is_upper_case(const char *word)
{
	return isupper((uint8_t)*word) &&
	       !word[strspn(word, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_")];
}

static void note_test_operator(struct model *model, const char *name)
{
	struct demands *demands = &model->demands;

	demands->shell_uses_times |= words_match("nt ot ef N O G", name);
	if (words_match("O G", name))
		model_fact(model, FACT_CREDENTIALS);
}

static void note_expansion(struct model *model, unsigned traits, const char *name, struct span line)
{
	if (!(traits & HAS_RANDOM_VARIABLE))
		return;
	/* Beside $$ it names a temporary, as in configure scripts. */
	if (words_match("RANDOM SRANDOM", name) && !has(line, "$$"))
		model_volatile(model, "uses", "$RANDOM");
	else if (words_match("EPOCHSECONDS EPOCHREALTIME", name))
		model_volatile(model, "reads", "the clock");
	else if (words_match("UID EUID GROUPS", name))
		model_fact(model, FACT_CREDENTIALS);
	else if (words_match("HOSTNAME HOST", name))
		model_fact(model, FACT_HOST);
}

/* `set`, `export -p` and their like print every variable if nothing follows them. */
static bool lists_variables(struct span code, const struct word *word)
{
	const char *at = word->end, *before = word->start;

	if (!words_match("set export declare typeset compgen", word->text))
		return false;
	while (near(code, at, 0) == ' ' || near(code, at, 0) == '-' ||
	       (near(code, at, -1) == '-' && strchr("pv", near(code, at, 0))))
		at++;
	while (strchr(" \t", near(code, before, -1)))
		before--;
	return strchr("\n;|)`>&", near(code, at, 0)) &&
	       strchr("\n;|(`{&", near(code, before, -1)) && near(code, at, -1) != '-';
}

static void scan_shell(struct model *model, unsigned traits, struct span code)
{
	struct demands *demands = &model->demands;
	/* It evaluates only names that it spells out, and uses $RANDOM only for temporaries. */
	bool is_libtool = has(code, "# Provide generalized library-building support services.");

	demands->runs_libtool |= is_libtool;
	demands->names_libtool_dir |= !is_libtool && has(code, ".libs");
	for (struct word word = { .end = code.data }; next_word(code, &word);) {
		char before = near(code, word.start, -1), second = near(code, word.start, -2);
		bool expanded = before == '$' || (strchr("{#", before) && strchr("${", second));

		if (before == '-' && strchr(" \t\"'=", second) &&
		    strchr(" \t\"';\n", near(code, word.end, 0)))
			note_test_operator(model, word.text);
		if ((expanded || is_upper_case(word.text)) && !isdigit((uint8_t)*word.text) &&
		    strcmp(word.text, "_") != 0)
			strvec_add(&demands->variables, word.text);
		if (!is_libtool && (expanded || (is_upper_case(word.text) &&
						 has(line_around(code, word.start), "(("))))
			note_expansion(model, traits, word.text, line_around(code, word.start));
		demands->shell_uses_limits |= strcmp(word.text, "ulimit") == 0;
		if (!is_libtool && strcmp(word.text, "eval") == 0)
			demands->traits |= USES_ANY_VARIABLE;
		if (!is_libtool && lists_variables(code, &word))
			demands->traits |= SHOWS_VARIABLES;
	}
	/* Arithmetic takes names with no dollar sign. */
	if (has(code, "${!") || (!is_libtool && has(code, "((")))
		demands->traits |= USES_ANY_VARIABLE;
	if (has(code, "~/") || has(code, " ~") || has(code, "=~"))
		strvec_add(&demands->variables, "HOME");
	if (traits & HAS_RANDOM_VARIABLE && has(code, "%(") && has(code, ")T"))
		model_volatile(model, "reads", "the clock");
	strvec_sort(&demands->variables);
	buf_add_span(&demands->texts, code);
	buf_add_char(&demands->texts, '\n');
}

/* Perl has them from stat() by their position, and from operators such as -M. */
static bool names_times(struct span code, const struct word *word, unsigned traits)
{
	if (traits & IS_PERL &&
	    (words_match("stat lstat", word->text) ||
	     (words_match("M A C", word->text) && near(code, word->start, -1) == '-')))
		return true;
	return words_match("get[mc]time st_[mc]time* st_[ug]id st_ino st_nlink [mc]time "
			   "[mc]time[MN]s birthtime* uid gid nlink",
			   word->text);
}

/* A runtime seeds its generator at start, whether or not the script will use it. */
static void scan_runtime(struct model *model, unsigned traits, struct span code)
{
	bool random = false, seeded = false;

	for (struct word word = { .end = code.data }; next_word(code, &word);) {
		if (*word.text == 's' && words_match("seed srand", word.text))
			seeded |= near(code, word.end, 0) == '(' && near(code, word.end, 1) != ')';
		model->demands.script_uses_times |= names_times(code, &word, traits);
		if (traits & IS_PYTHON) {
			random |= strcmp(word.text, "random") == 0 &&
				  (near(code, word.end, 0) == '.' ||
				   has(line_around(code, word.start), "import"));
			model->demands.script_lists |= words_match(
				"listdir scandir *glob walk iterdir copytree rmtree make_archive",
				word.text);
		} else if (words_match("rand random urandom random[A-Z]* getRandomValues "
				       "generateKey* SecureRandom shuffle uuid*",
				       word.text)) {
			random |= strcmp(word.text, "random") != 0 ||
				  strchr("./", near(code, word.start, -1));
		}
	}
	if (random && !seeded)
		model_volatile(model, "draws", "random numbers");
}

void scripts_scan(struct model *model, const struct behaviour *behaviour, struct span code)
{
	if (behaviour->kind == KIND_SHELL)
		scan_shell(model, behaviour->traits, code);
	else
		scan_runtime(model, behaviour->traits, code);
}

static bool read_text(const char *path, struct buf *text)
{
	struct file file = { .path = (char *)path };

	file_examine(&file, false);
	return file.type == FILE_REGULAR && io_read_file(path, text, LARGEST_SCRIPT) &&
	       strnlen(text->data, KIB) == SMALLER(text->len, KIB);
}

void scripts_scan_file(struct model *model, const struct behaviour *behaviour, const char *path)
{
	struct buf text = { 0 };

	if (read_text(path, &text))
		scripts_scan(model, behaviour, buf_span(&text));
	buf_free(&text);
}

void scripts_unseen(struct model *model)
{
	struct demands *demands = &model->demands;

	demands->shell_uses_times = demands->shell_uses_limits = true;
	demands->traits |= SHOWS_VARIABLES;
	model_fact(model, FACT_CREDENTIALS);
}

void scripts_find_incidental(struct span text, struct strvec *names)
{
	for (struct word word = { .end = text.data }; next_word(text, &word);)
		if (is_upper_case(word.text) && env_is_incidental(word.text) &&
		    !strvec_has(names, word.text))
			strvec_add(names, word.text);
}

void scripts_find_incidental_in(const char *path, struct strvec *names)
{
	struct buf text = { 0 };

	if (io_read_file(path, &text, LARGEST_SCRIPT))
		scripts_find_incidental(buf_span(&text), names);
	buf_free(&text);
}
