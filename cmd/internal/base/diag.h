/*
 * Lines on standard error, as "program: object: reason". Each is one write, escaped so that no
 * name in it can break the line or drive the terminal. All of these keep errno.
 */
#ifndef GTS_BASE_DIAG_H
#define GTS_BASE_DIAG_H

#include "base/sys.h"

#include <stdatomic.h>

/* Set the name that starts every line. */
void diag_set_program(const char *name);

/* Print a line. */
void diag(const char *format, ...) PRINTF_LIKE(1);

/* Print "object: " and the text for errno, and return false. */
bool diag_errno(const char *object);

/* Print a line about trouble that the command works around, unless there has been one already. */
void diag_warn(const char *format, ...) PRINTF_LIKE(1);

/* Keep the record of that line in *flag, which may be shared with other processes; or not. */
void diag_share_warning(atomic_bool *flag);

/* Whether there has been such a line. */
bool diag_has_warned(void);

/* Show a line of progress, if work has gone on for a while and standard error is a terminal. */
void diag_progress(size_t done, size_t total);

/* Take the progress line away, before other output and at the end. */
void diag_progress_clear(void);

#endif
