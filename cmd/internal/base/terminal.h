/* Terminals: those that a command writes to, and tables for the one that a person reads. */
#ifndef GTS_BASE_TERMINAL_H
#define GTS_BASE_TERMINAL_H

#include "base/pipe.h"
#include "base/strvec.h"

#include <sys/ioctl.h>

/* The size of the terminal on standard output or error, or else 80 by 24. */
struct winsize terminal_size(void);

/*
 * Open a pseudo-terminal of that size, to be used as a pipe. It changes no byte, so what is read is
 * what was written. Close the ends also after a failure.
 */
bool terminal_open(struct pipe_ends *ends);

/* Tables for people at a terminal: aligned, and cut to its width. */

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
