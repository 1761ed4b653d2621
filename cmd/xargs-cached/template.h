/*
 * Filling in {}, {.} and {cache}. A name never becomes an option, nor text for a shell: within
 * the script of `sh -c`, a placeholder turns into a variable, quoted to suit where it stands.
 */
#ifndef GTS_XARGS_CACHED_TEMPLATE_H
#define GTS_XARGS_CACHED_TEMPLATE_H

#include "key/spec.h"

enum placeholder {
	PLACE_PATH,
	PLACE_STEM,
	PLACE_CACHE,
	PLACE_COUNT,
};

/* What the placeholders stand for. NULL leaves one as it is. */
struct filling {
	const char *values[PLACE_COUNT];
};

/* Whether any of the words has a placeholder. */
bool template_uses(const struct strvec *words, enum placeholder which);

/* A word with its placeholders filled in, which the caller frees. */
char *template_fill(const char *word, const struct filling *filling);

/* A path that no tool will take for an option, which the caller frees. */
char *template_safe_path(const char *path);

/* Whether a command can take several files: it has {} only alone or in its script, and no {.}. */
bool template_takes_batches(const struct key_spec *spec);

/* Whether the script of -c seems never to use the files. */
bool template_script_is_blind(const struct key_spec *spec);

/* Whether a script uses its first file alone, so that the rest of a batch would pass unseen. */
bool template_takes_one(const struct key_spec *spec);

/* What tells one tool from another: its name, or for a shell its script. */
const char *template_tool_name(const struct key_spec *spec);

/* Append the command for a batch of paths. */
void template_batch(const struct key_spec *spec, const char *folder, const struct strvec *paths,
		    struct strvec *argv);

/* Append the command for one file. With append, the path goes last unless it is placed. */
void template_single(const struct key_spec *spec, const struct filling *filling, bool append,
		     struct strvec *argv);

#endif
