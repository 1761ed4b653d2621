/* What linters and formatters are known to do with the files that they are given together. */
#ifndef GTS_KNOWN_CHECKERS_H
#define GTS_KNOWN_CHECKERS_H

#include "base/sys.h"

enum checker_reach {
	REACH_UNKNOWN,
	REACH_FILE,  /* it takes each file alone, and opens another anew if it needs that */
	REACH_BATCH, /* it loads each file once, for the sake of all */
};

struct known_checker {
	const char *names;
	enum checker_reach reach;
	bool opens_once; /* so a file that it opens twice is read for another's sake */
	/* Globs of the files whose reading shows that it reaches further after all, or NULL. */
	const char *signs;
};

/*
 * The row for the program at a path. For one that is not in the table, or is the project's own and
 * not installed, it is a row that vouches for nothing.
 */
const struct known_checker *checkers_find(const char *program, const char *project);

/* Whether reading a path is one of a checker's signs. */
bool checkers_is_sign(const struct known_checker *checker, const char *path);

/* Whether a file of this name is what an import of its folder, or a link to that, leads to. */
bool checkers_stands_for_folder(const char *name);

/* Whether a path is in a folder where checkers keep what they can do without. */
bool checkers_is_in_cache(const char *path);

#endif
