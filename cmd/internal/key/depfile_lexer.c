#include "key/depfile_lexer.h"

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

		comment |= starts_comment(lexer, lexer->at);
		if (!comment && !joined && !is_space(peek(lexer, lexer->at)))
			return;
		lexer->at += joined ? joined : 1;
	}
}

enum token lexer_next(struct lexer *lexer)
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

struct lexer lexer_for(struct span text)
{
	struct lexer lexer = { .text = text, .at = span_starts(text, "\xef\xbb\xbf") ? 3 : 0 };

	find_colon(&lexer);
	return lexer;
}
