/* Finding programs, and what loads them. Starting them is in base/child.h. */
#ifndef GTS_BASE_PROGRAM_H
#define GTS_BASE_PROGRAM_H

#include "base/strvec.h"
#include "base/sys.h"

/* The file that execvp() would run, which the caller frees; or NULL, with execvp()'s errno. */
char *program_find(const char *name);

/* The same with another value for PATH, which may be NULL. */
char *program_find_in(const char *dirs, const char *name);

/* The directory that holds the running program, which the caller frees; or NULL. */
char *program_home(void);

/* Like program_find(), for a command of this suite: look beside the running program first. */
char *program_sibling(const char *name);

/* The path of a file that the suite keeps in LIBDIR/gts-cache, which the caller frees; or NULL. */
char *program_library(const char *name);

/* The exit status that env(1) gives when a program cannot be started for this reason. */
int program_failure_status(int error);

/* What the kernel opens by itself to run a file: the program after #!, or the dynamic loader. */

/* Whether our libraries were built for the C library that they know how to hook. */
#ifdef __GLIBC__
#define LOADER_HAS_GLIBC true
#else
#define LOADER_HAS_GLIBC false
#endif

/* Append its path. False if there is none. */
bool loader_interpreter(const char *path, struct buf *interpreter);

/*
 * Whether a program, by a path from dir, can take our libraries: it is for this ABI and C library,
 * and is neither setuid nor under a sanitizer.
 */
bool loader_takes_preload(const char *dir, const char *path);

/* Whether a file is machine code that names no loader. */
bool loader_is_static(const char *path);

/* The names in an executable or a library. */
struct imports {
	struct strvec symbols; /* those that it may take from a library */
	struct strvec sections;
};

/* Append them. False if the file does not tell. */
bool loader_imports(const char *path, struct imports *imports);

/* Whether a file is a shared library for this machine that has not been cut short. */
bool loader_is_whole_library(int fd);

#endif
