/*
 * base/ is what any Unix program might need. It knows nothing of caches.
 *
 * - Memory and text: mem.h, buf.h (with the encoding of what we store), strvec.h, index.h, quote.h.
 * - Files: io.h, path.h, dir.h, atomic_file.h, pipe.h.
 * - Processes: program.h finds one, child.h starts it, and signals.h passes signals on.
 * - The user: cli.h, setting.h, diag.h, terminal.h.
 * - Time and cores: clock.h, parallel.h.
 *
 * Each header is the manual of a subject, which may take several .c files. A function that fails
 * returns false, -1 or NULL, and sets errno or puts a message in `why`; its caller decides what is
 * fatal. Only running out of memory ends the process.
 *
 * This file has what the platform offers, and the few macros that every file may use.
 */
#ifndef GTS_BASE_SYS_H
#define GTS_BASE_SYS_H

#include "system.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

/* Whether to take Linux-only short cuts. Each has a POSIX way beside it. */
#if defined(__linux__) && !defined(GTS_PORTABLE)
#define FAST_PATHS 1
#else
#define FAST_PATHS 0
#endif

/* gcc 10 forgets that an initialiser names its fields when one of them is a compound literal. */
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ < 11
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
#endif

#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))
#define COUNT(array) (sizeof(array) / sizeof *(array))
#define SMALLER(a, b) ((a) < (b) ? (a) : (b))
#define LARGER(a, b) ((a) > (b) ? (a) : (b))

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)

#endif
