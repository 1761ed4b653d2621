/* What a command line says beyond its words: the files that it names, and the programs it starts.
 */
#ifndef GTS_KNOWN_COMMAND_LINE_H
#define GTS_KNOWN_COMMAND_LINE_H

#include "base/clock.h"
#include "base/strvec.h"

/*
 * Append the paths that an argument may name, most of which will not exist: the argument, what
 * follows each = or leading @ in it, and the parts of a -Wl, list. With expand, the words in an
 * @FILE count as arguments too, as they do to compilers.
 */
void arguments_paths(const char *argument, bool expand, struct strvec *paths);

/*
 * Append the arguments, with the words of each @FILE in its place, and so on for those. Relative
 * names start at cwd. One that cannot be read stays as it is, as it does for a compiler.
 */
void arguments_expand(const struct strvec *argv, const char *cwd, struct strvec *words);

/* Whether an argument asks a compiler for code that suits this very processor. */
bool argument_is_native(const char *argument);

/* Whether an argument defines a macro for a compiler. */
bool argument_defines_macro(const char *argument);

/* Whether a compile has a mapper place its C++ modules, so that we cannot tell where they lie. */
bool arguments_map_modules(const struct strvec *argv);

/* The programs that run a script: the one on its #! line, what env starts there, and theirs. */

/* Append their paths. One that env would not find is left out. True if any came from PATH. */
bool interpreters_find(const char *program, struct strvec *paths);

/* The latest change to a program or a link that leads to it, or FOREVER if that is not known. */
nanos interpreters_last_change(const char *path);

/*
 * Whether a program is the Python of a virtual environment. Each of those has the same executable,
 * which finds its packages by where it lies.
 */
bool interpreter_is_in_venv(const char *program);

#endif
