/* A list of strings that it owns. Zeroed means empty. */
#ifndef GTS_BASE_STRVEC_H
#define GTS_BASE_STRVEC_H

#include "base/buf.h"
#include "base/sys.h"

/* Once it has items, a NULL follows the last, so that they serve as an argv. */
struct strvec {
	char **items;
	size_t len, cap;
};

/* Append a copy of a string; a string from malloc itself; copies up to a NULL, if given any. */
void strvec_add(struct strvec *vec, const char *text);
void strvec_adopt(struct strvec *vec, char *text);
void strvec_add_all(struct strvec *vec, char *const *texts);

/* Whether a string is in the list. */
bool strvec_has(const struct strvec *vec, const char *text);

/* Sort by bytes and drop repeats. */
void strvec_sort(struct strvec *vec);

/* Release the strings and leave the list empty. */
void strvec_free(struct strvec *vec);

/* Words: splitting text into them, and matching a name against a list of them. */

/* Append the words, as gcc reads a response file: quotes and backslashes protect blanks. */
void words_split(struct span text, struct strvec *words);

/* Whether a name matches any of a list of names and globs, separated by blanks. NULL has none. */
bool words_match(const char *list, const char *name);

#endif
