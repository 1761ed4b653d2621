/* Splitting a depfile into words, the colons that end targets, and line ends. */
#ifndef GTS_KEY_DEPFILE_LEXER_H
#define GTS_KEY_DEPFILE_LEXER_H

#include "base/buf.h"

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

/* Start on a text, which must outlive the lexer; take its next token. */
struct lexer lexer_for(struct span text);
enum token lexer_next(struct lexer *lexer);

#endif
