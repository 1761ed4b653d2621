/* The part of a key that comes from the environment. Values go in as digests alone. */
#ifndef GTS_KEY_ENV_H
#define GTS_KEY_ENV_H

#include "key/place.h"
#include "key/spec.h"

/* Append the state of a variable. */
void env_describe(struct buf *state, const struct place *place, const char *name);

/* Append a pair for each variable that the spec covers beforehand, sorted by name. */
void env_add_pairs(struct buf *pairs, const struct key_spec *spec, const struct place *place);

/*
 * For a traced run, and less what the spec says to ignore: a pair for each variable that is set
 * and matches one of these names or globs; or for all, or all but the incidental ones.
 */
void env_add_named(struct buf *pairs, const struct key_spec *spec, const struct place *place,
		   const char *words);
void env_add_all(struct buf *pairs, const struct key_spec *spec, const struct place *place,
		 bool incidental_too);

/* Whether a variable belongs to one terminal, login, desktop or CI job, and seldom matters. */
bool env_is_incidental(const char *name);

/*
 * Whether it only counts levels or names places, so that finding its value somewhere means nothing.
 */
bool env_is_bookkeeping(const char *name);

/* The names and globs of the variables that choose colours. */
extern const char env_for_terminals[];

#endif
