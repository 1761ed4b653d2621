/* What the kernel opens by itself to run a file: the program after #!, or the dynamic loader. */
#ifndef GTS_BASE_LOADER_H
#define GTS_BASE_LOADER_H

#include "base/buf.h"

/* Whether our libraries were built for the C library that they know how to hook. */
#ifdef __GLIBC__
#define LOADER_HAS_GLIBC true
#else
#define LOADER_HAS_GLIBC false
#endif

/* Append its path. False if there is none. */
bool loader_interpreter(const char *path, struct buf *interpreter);

/* Whether a program, by a path from dir, is one of ours to load a library into: for this ABI and C
 * library, and neither setuid nor under a sanitizer. */
bool loader_takes_preload(const char *dir, const char *path);

/* Whether a file is a shared library for this machine that has not been cut short. */
bool loader_is_whole_library(int fd);

#endif
