/* The part of a key that comes from the environment. Values go in as digests alone. */
#ifndef GTS_KEY_ENV_H
#define GTS_KEY_ENV_H

#include "key/place.h"
#include "key/spec.h"

/* Append the state of a variable. */
void env_describe(struct buf *state, const struct place *place, const char *name);

/* Append a pair for each variable that the spec covers, sorted by name. */
void env_add_pairs(struct buf *pairs, const struct key_spec *spec, const struct place *place);

#endif
