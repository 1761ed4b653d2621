/* Tables for people at a terminal: aligned, and cut to its width. */
#ifndef GTS_BASE_COLUMNS_H
#define GTS_BASE_COLUMNS_H

#include "base/strvec.h"

/* So much of a key is shown. Commands take any unique prefix. */
enum { SHORT_KEY = 10 };

/* Set the first two members, and zero the rest. */
struct columns {
	const char *alignments; /* 'l' or 'r' for each column; the last gives way to the width */
	bool has_header;
	struct strvec cells;
};

/* Whether standard output is a terminal, and so for a person. */
bool columns_wanted(void);

/* Append the next cell, row by row. It is escaped for display. */
void columns_add(struct columns *columns, const char *format, ...) PRINTF_LIKE(2);

/* Append several cells, which are separated by tabs. */
void columns_add_all(struct columns *columns, const char *cells);

/* Print the table, with its header in bold unless NO_COLOR is set; and release it. */
void columns_print(struct columns *columns);

#endif
