#include "key/depfile.h"

#include "base/path.h"
#include "base/wire.h"

#include <stdlib.h>
#include <string.h>

enum token {
	TOKEN_END,
	TOKEN_NEWLINE,
	TOKEN_COLON,
	TOKEN_WORD,
};

struct lexer {
	struct span text;
	size_t at, start; /* start is where the last token began */
	size_t colon;     /* the one that ends this rule's targets, or the length of the text */
	struct buf word;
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

/* Compilers leave the colons in names bare, so one before a space wins over an earlier one. */
static void find_colon(struct lexer *lexer)
{
	size_t at = lexer->at;

	lexer->colon = lexer->text.len;
	for (; peek(lexer, at) != '\n' && peek(lexer, at) != '#'; at++) {
		if (continuation(lexer, at)) {
			at += continuation(lexer, at) - 1;
		} else if (peek(lexer, at) == '\\' &&
			   (peek(lexer, at + 1) == ':' || peek(lexer, at + 1) == '#')) {
			at++;
		} else if (peek(lexer, at) == ':' &&
			   (is_space(peek(lexer, at + 1)) || continuation(lexer, at + 1))) {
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

		if (is_space(c) || c == '#' || lexer->at == lexer->colon ||
		    continuation(lexer, lexer->at))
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
		size_t joined = continuation(lexer, lexer->at);

		comment |= peek(lexer, lexer->at) == '#';
		if (!comment && !joined && !is_space(peek(lexer, lexer->at)))
			return;
		lexer->at += joined ? joined : 1;
	}
}

static enum token next_token(struct lexer *lexer)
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

static struct lexer lexer_for(struct span text)
{
	struct lexer lexer = { text, .at = span_starts(text, "\xef\xbb\xbf") ? 3 : 0 };

	find_colon(&lexer);
	return lexer;
}

const char *depfile_parse(struct span text, struct strvec *paths)
{
	if (text.len && memchr(text.data, '\0', text.len))
		return "holds NUL bytes";
	struct lexer lexer = lexer_for(text);
	bool any_rule = false, in_targets = false, in_prerequisites = false;
	enum token token;

	while ((token = next_token(&lexer)) != TOKEN_END &&
	       !(token == TOKEN_NEWLINE && in_targets)) {
		if (token == TOKEN_WORD && in_prerequisites &&
		    strcmp(buf_string(&lexer.word), "|") != 0)
			strvec_add(paths, buf_string(&lexer.word));
		in_prerequisites =
			token == TOKEN_COLON || (in_prerequisites && token == TOKEN_WORD);
		in_targets = token == TOKEN_WORD && !in_prerequisites;
		any_rule |= in_prerequisites;
	}
	buf_free(&lexer.word);
	if (in_targets)
		return "has a line that is not a rule";
	return any_rule ? NULL : "has no rule";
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

	while ((token = next_token(&lexer)) != TOKEN_END) {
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
