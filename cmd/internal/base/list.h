/*
 * The one way to read a list of keys or paths. Items are separated by NULs, or else are lines,
 * where CRLF or CR, a byte-order mark, blank lines and a missing last newline change nothing, and
 * UTF-16 behind its mark is converted to UTF-8.
 */
#ifndef GTS_BASE_LIST_H
#define GTS_BASE_LIST_H

#include "base/buf.h"
#include "base/strvec.h"

enum list_format {
	LIST_LINES,
	LIST_NULS,
	LIST_EITHER, /* NULs if the list ends with one */
};

/* Append the items of a text, which may get converted. Returns NULL, or what is wrong with it. */
const char *list_parse(struct buf *text, enum list_format format, struct strvec *items);

/*
 * Append the items of a file, as user_path() understands them. "-" is standard input. On failure,
 * why names the cause.
 */
bool list_read(const char *path, enum list_format format, struct strvec *items, struct buf *why);

#endif
