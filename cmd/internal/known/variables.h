/*
 * What we know of other programs' environment variables. Each list has names and globs with blanks
 * between them, for words_match(). Manifests store some lists as they are, so any change to those,
 * even of their order, changes keys.
 */
#ifndef GTS_KNOWN_VARIABLES_H
#define GTS_KNOWN_VARIABLES_H

#include "base/strvec.h"

/* The locale and the time zone, which count for every command. */
extern const char variables_of_locale[];

/* Those that choose colours and widths, which count at a terminal. Manifests store this. */
extern const char variables_of_terminal[];

/* All that compilers, shells and file utilities read. Manifests store this. */
extern const char variables_of_compiles[];

/* Those that the C library and the loader read for themselves. Manifests store this. */
extern const char variables_of_c_library[];

/* One glob, for those that git sets anew for each run of a hook. No lint pass rests on them. */
extern const char variables_of_hooks[];

/* Whether a variable belongs to one terminal, login, desktop or CI job, and seldom matters. */
bool variable_is_incidental(const char *name);

/* Whether it only counts levels or names places, so that to find its value somewhere means nothing.
 */
bool variable_is_bookkeeping(const char *name);

/* Whether it is one of our settings; one that known programs ask for as a matter of course. */
bool variable_is_ours(const char *name);
bool variable_is_routine(const char *name);

/* Append the incidental variables that a text names, unless they are listed already. */
void variables_find_incidental(struct span text, struct strvec *names);

/* Tell the programs that we start to page with cat, for a terminal at which nobody types. */
void variables_disable_pagers(void);

/* Whether this is a job of a CI service. Nearly all of them set one variable to say so. */
bool variables_say_ci(void);

#endif
