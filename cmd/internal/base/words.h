/* Words: splitting text into them, and matching a name against a list of them. */
#ifndef GTS_BASE_WORDS_H
#define GTS_BASE_WORDS_H

#include "base/buf.h"
#include "base/strvec.h"

/* Append the words, as gcc reads a response file: quotes and backslashes protect blanks. */
void words_split(struct span text, struct strvec *words);

/* Whether a name matches any of a list of names and globs, separated by blanks. NULL has none. */
bool words_match(const char *list, const char *name);

#endif
