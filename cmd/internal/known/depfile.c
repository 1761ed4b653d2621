#include "known/formats.h"

#include "base/buf.h"
#include "base/mem.h"
#include "base/path.h"

#include <stdlib.h>
#include <string.h>

/* Splitting a depfile into words, the colons that end targets, and line ends. */

enum token {
	TOKEN_END,
	TOKEN_NEWLINE,
	TOKEN_COLON,
	TOKEN_WORD,
};

/* The caller frees word. */
struct lexer {
	struct span text;
	size_t at, start; /* the last token lies between start and at */
	size_t colon;     /* the one that ends this rule's targets, or the length of the text */
	struct buf word;  /* with its escapes undone as make would */
};

static char peek(const struct lexer *lexer, size_t at)
{
	return (char)(at < lexer->text.len ? lexer->text.data[at] : '\n');
}

static bool is_space(char c)
{
	return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

/* The length of a backslash and the line end that it cancels, or 0. */
static size_t continuation(const struct lexer *lexer, size_t at)
{
	size_t len = peek(lexer, at + 1) == '\r' ? 3 : 2;

	return peek(lexer, at) == '\\' && peek(lexer, at + len - 1) == '\n' ? len : 0;
}

/* rustc and protoc leave a # in a name bare, so only one that stands alone starts a comment. */
static bool starts_comment(const struct lexer *lexer, size_t at)
{
	return peek(lexer, at) == '#' && (!at || is_space(peek(lexer, at - 1))) &&
	       is_space(peek(lexer, at + 1));
}

/* Compilers leave the colons in names bare, so one before a space wins over an earlier one. */
static void find_colon(struct lexer *lexer)
{
	size_t at = lexer->at;

	lexer->colon = lexer->text.len;
	for (; peek(lexer, at) != '\n' && !starts_comment(lexer, at); at++) {
		if (continuation(lexer, at)) {
			at += continuation(lexer, at) - 1;
		} else if (peek(lexer, at) == '\\' &&
			   (peek(lexer, at + 1) == ':' || peek(lexer, at + 1) == '#')) {
			at++;
		} else if (peek(lexer, at) == ':' &&
			   (is_space(peek(lexer, at + 1)) || peek(lexer, at + 1) == '|' ||
			    continuation(lexer, at + 1))) {
			lexer->colon = at;
			return;
		} else if (peek(lexer, at) == ':') {
			lexer->colon = SMALLER(lexer->colon, at);
		}
	}
}

/* Backslashes are literal, but before a blank each pair is one, and an odd one escapes it. */
static void take_backslashes(struct lexer *lexer)
{
	size_t count = 0;

	while (peek(lexer, lexer->at + count) == '\\' && !continuation(lexer, lexer->at + count))
		count++;
	char next = peek(lexer, lexer->at + count);
	bool blank = next == ' ' || next == '\t';
	bool escapes = blank ? count % 2 : next == '#' || next == ':';

	for (size_t kept = blank ? count / 2 : count - escapes; kept; kept--)
		buf_add_char(&lexer->word, '\\');
	buf_add(&lexer->word, &next, escapes);
	lexer->at += count + escapes;
}

static void take_word(struct lexer *lexer)
{
	buf_resize(&lexer->word, 0);
	for (;;) {
		char c = peek(lexer, lexer->at);

		if (is_space(c) || lexer->at == lexer->colon || continuation(lexer, lexer->at))
			return;
		if (c == '\\') {
			take_backslashes(lexer);
			continue;
		}
		buf_add_char(&lexer->word, c);
		lexer->at += c == '$' && peek(lexer, lexer->at + 1) == '$' ? 2 : 1;
	}
}

static void skip_blanks(struct lexer *lexer)
{
	for (bool comment = false; peek(lexer, lexer->at) != '\n';) {
		size_t joined = comment ? 0 : continuation(lexer, lexer->at);

		if (starts_comment(lexer, lexer->at))
			comment = true;
		if (!comment && !joined && !is_space(peek(lexer, lexer->at)))
			return;
		lexer->at += joined ? joined : 1;
	}
}

static enum token lexer_next(struct lexer *lexer)
{
	skip_blanks(lexer);
	lexer->start = lexer->at;
	if (lexer->at >= lexer->text.len)
		return TOKEN_END;
	if (lexer->at == lexer->colon) {
		lexer->at++;
		return TOKEN_COLON;
	}
	if (peek(lexer, lexer->at) == '\n') {
		lexer->at++;
		find_colon(lexer);
		return TOKEN_NEWLINE;
	}
	take_word(lexer);
	return TOKEN_WORD;
}

/* Start on a text, which must outlive the lexer; take its next token. */
static struct lexer lexer_for(struct span text)
{
	struct lexer lexer = { .text = text, .at = span_starts(text, "\xef\xbb\xbf") ? 3 : 0 };

	find_colon(&lexer);
	return lexer;
}

struct parser {
	struct lexer lexer;
	depfile_exists *exists;
	struct depfile *depfile;
	struct strvec targets, prerequisites; /* of the present line */
	struct strvec phony;
};

/* A word as rustc means it: only blanks are escaped. */
static char *unescape_blanks(struct span raw)
{
	struct buf name = { 0 };

	for (size_t i = 0; i < raw.len; i++)
		if (raw.data[i] != '\\' || i + 1 == raw.len || raw.data[i + 1] != ' ')
			buf_add_char(&name, raw.data[i]);
	return buf_take(&name);
}

static void add_word(const struct parser *parser, struct strvec *names)
{
	const struct lexer *lexer = &parser->lexer;
	const char *cooked = buf_string(&lexer->word);
	char *raw = unescape_blanks(
		span_from(lexer->text.data + lexer->start, lexer->at - lexer->start));
	bool raw_exists = strcmp(raw, cooked) != 0 && parser->exists(raw);

	if (!raw_exists || parser->exists(cooked))
		strvec_add(names, cooked);
	if (raw_exists)
		strvec_add(names, raw);
	free(raw);
}

/* protoc gives each name a line, so the words from first on may be one name: the text of line. */
static void join_words(const struct parser *parser, struct span line, struct strvec *names,
		       size_t first)
{
	char *whole = names->len > first + 1 ? mem_substring(line.data, line.len) : NULL;

	if (whole && parser->exists(whole)) {
		size_t kept = first;

		for (size_t i = first; i < names->len; i++) {
			if (parser->exists(names->items[i]))
				names->items[kept++] = names->items[i];
			else
				free(names->items[i]);
		}
		names->len = kept;
		strvec_add(names, whole);
	}
	free(whole);
}

/* Read the words on one side of a colon, and return the token after them. */
static enum token take_names(struct parser *parser, struct strvec *names)
{
	struct lexer *lexer = &parser->lexer;
	const char *text = lexer->text.data;
	size_t first = names->len, start = 0, end = 0;
	bool comment = false;

	for (;;) {
		enum token token = lexer_next(lexer);

		if (token != TOKEN_WORD || !end || memchr(text + end, '\n', lexer->start - end)) {
			join_words(parser, span_from(text + start, end - start), names, first);
			first = names->len;
			start = lexer->start;
		}
		if (token != TOKEN_WORD)
			return token;
		end = lexer->at;
		comment = comment ||
			  (text[lexer->start] == '#' && !parser->exists(buf_string(&lexer->word)));
		if (!comment)
			add_word(parser, names);
	}
}

/* gcc names an import MODULE.c++m, and keeps what it compiled of it below gcm.cache. */
static char *module_file(const char *name)
{
	const char *suffix = path_extension(name);
	bool is_header = strchr(name, '/') != NULL;
	struct buf path = { 0 };

	if (strcmp(suffix, ".c++m") != 0 && strcmp(suffix, ".c++-module") != 0 &&
	    strcmp(suffix, ".c++-header-unit") != 0)
		return NULL;
	buf_add_string(&path, *name == '/' ? "gcm.cache" : "gcm.cache/");
	for (const char *at = name; at < suffix; at++) {
		bool dots =
			is_header && (at == name || at[-1] == '/') && at[strspn(at, ".")] == '/';

		for (; dots && *at == '.'; at++)
			buf_add_char(&path, ',');
		buf_add_char(&path, (char)(!is_header && *at == ':' ? '-' : *at));
	}
	buf_add_string(&path, ".gcm");
	return buf_take(&path);
}

static void add_input(struct parser *parser, const char *name)
{
	char *module = module_file(name);
	bool imported = module && !parser->exists(name);

	if (imported)
		parser->depfile->imports_modules = true;
	strvec_add(&parser->depfile->inputs, imported ? module : name);
	free(module);
}

static void add_rule(struct parser *parser)
{
	if (strvec_has(&parser->targets, ".PHONY")) {
		strvec_add_all(&parser->phony, parser->prerequisites.items);
		return;
	}
	for (size_t i = 0; i < parser->prerequisites.len; i++) {
		const char *name = parser->prerequisites.items[i];

		if (strcmp(name, "|") != 0)
			add_input(parser, name);
	}
	for (size_t i = 0; parser->prerequisites.len && i < parser->targets.len; i++)
		if (!strvec_has(&parser->depfile->targets, parser->targets.items[i]))
			strvec_add(&parser->depfile->targets, parser->targets.items[i]);
}

/* Such as gcc's CXX_IMPORTS += ..., which repeats what the rules have said. */
static bool is_assignment(const struct strvec *words)
{
	return words->len > 1 && strspn(words->items[1], "+?:") + 1 == strlen(words->items[1]) &&
	       strchr(words->items[1], '=');
}

static const char *take_rules(struct parser *parser)
{
	const char *problem = NULL;
	bool any_rule = false;

	for (enum token token = TOKEN_NEWLINE; !problem && token != TOKEN_END;) {
		token = take_names(parser, &parser->targets);

		bool has_colon = token == TOKEN_COLON;
		bool ignored = !parser->targets.len || is_assignment(&parser->targets);

		if (has_colon)
			token = take_names(parser, &parser->prerequisites);
		if (!ignored && has_colon)
			add_rule(parser);
		else if (!ignored)
			problem = "has a line that is not a rule";
		if (!ignored)
			any_rule = true;
		strvec_free(&parser->targets);
		strvec_free(&parser->prerequisites);
	}
	return any_rule ? problem : "has no rule";
}

static void take_variables(struct span text, struct strvec *variables)
{
	static const char mark[] = "\n# env-dep:";

	for (const char *at; (at = memmem(text.data, text.len, mark, strlen(mark)));) {
		size_t len = 0;

		text = span_after(text, (size_t)(at - text.data) + strlen(mark));
		while (len < text.len && !strchr("=\r\n", text.data[len]))
			len++;
		if (len)
			strvec_adopt(variables, mem_substring(text.data, len));
	}
}

static void drop_phony(struct strvec *targets, const struct strvec *phony)
{
	struct strvec real = { 0 };

	for (size_t i = 0; i < targets->len; i++)
		if (!strvec_has(phony, targets->items[i]))
			strvec_add(&real, targets->items[i]);
	strvec_free(targets);
	*targets = real;
}

const char *depfile_parse(struct span text, depfile_exists *exists, struct depfile *depfile)
{
	if (!text.len)
		return "has no rule";
	if (memchr(text.data, '\0', text.len))
		return "holds NUL bytes";

	struct parser parser = { .lexer = lexer_for(text), .exists = exists, .depfile = depfile };
	const char *problem = take_rules(&parser);

	take_variables(text, &depfile->variables);
	drop_phony(&depfile->targets, &parser.phony);
	strvec_free(&parser.phony);
	buf_free(&parser.lexer.word);
	return problem;
}

void depfile_free(struct depfile *depfile)
{
	strvec_free(&depfile->inputs);
	strvec_free(&depfile->targets);
	strvec_free(&depfile->variables);
}

bool depfile_quote(struct buf *out, const char *path, bool colons)
{
	size_t backslashes = 0;

	for (const char *at = path; *at; at++) {
		bool blank = *at == ' ' || *at == '\t',
		     special = *at == '#' || (colons && *at == ':');

		for (size_t more = blank ? backslashes + 1 : special; more; more--)
			buf_add_char(out, '\\');
		buf_add(out, "$", *at == '$');
		buf_add_char(out, *at);
		backslashes = *at == '\\' ? backslashes + 1 : 0;
	}
	return !strpbrk(path, "\r\n") && !backslashes;
}

/* The new name of a path, which the caller frees; or NULL if it keeps the old one. */
static char *renamed(const char *path, struct span old_names, struct span new_names)
{
	struct wire olds = { .rest = old_names }, news = { .rest = new_names };

	if (span_starts(span_of(path), "./"))
		path += 2;
	while (wire_more(&olds) && wire_more(&news)) {
		const char *old = wire_string(&olds), *new = wire_string(&news);
		const char *rest = *old ? path_within(old, path) : NULL;

		if (rest && strcmp(old, new) != 0)
			return path_join(new, rest);
	}
	return NULL;
}

void depfile_rename(struct buf *out, struct span text, struct span old_names, struct span new_names)
{
	struct lexer lexer = lexer_for(text);
	size_t copied = 0;
	enum token token;

	while ((token = lexer_next(&lexer)) != TOKEN_END) {
		const char *word = buf_string(&lexer.word);
		char *path = token == TOKEN_WORD ? renamed(word, old_names, new_names) : NULL;

		if (!path)
			continue;
		buf_add(out, text.data + copied, lexer.start - copied);
		depfile_quote(out, path, false);
		copied = lexer.at;
		free(path);
	}
	buf_add_span(out, span_after(text, copied));
	buf_free(&lexer.word);
}

bool depfile_has_usual_name(const char *path)
{
	/* The first three are what compilers and makefiles choose, and the rest are automake's. */
	return words_match("*.d *.dep *.deps *.Po *.Tpo *.Plo *.P", path);
}

bool depfile_is_object(const char *path)
{
	/* As named on Unix, on Windows, and by libtool. */
	return words_match("*.o *.obj *.lo", path);
}

bool depfile_is_module(const char *path)
{
	/* Fortran's modules and submodules, gcc's C++ modules, and the object that comes with one.
	 */
	return words_match("*.mod *.smod *.gcm *.o", path);
}

bool depfile_has_hash_in_name(struct span text)
{
	for (size_t i = 1; i + 1 < text.len; i++) {
		if (text.data[i] != '#')
			continue;
		if (text.data[i - 1] != '\\' && text.data[i + 1] != ' ')
			return true;
	}
	return false;
}
