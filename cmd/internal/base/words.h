/* Splitting text into words as gcc does a response file, and env its -S: no expansions. */
#ifndef GTS_BASE_WORDS_H
#define GTS_BASE_WORDS_H

#include "base/buf.h"
#include "base/strvec.h"

/* Append the words. Blanks separate them, except after a backslash or between quotes. */
void words_split(struct span text, struct strvec *words);

#endif
