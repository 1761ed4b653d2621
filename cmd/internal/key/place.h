/*
 * Where a run happens, and how its key names paths: the same however they were spelled, and with
 * --root the same in every checkout. The caller frees the strings that are returned.
 */
#ifndef GTS_KEY_PLACE_H
#define GTS_KEY_PLACE_H

#include "base/buf.h"
#include "base/strvec.h"

struct place {
	char *cwd;  /* free of links */
	char *root; /* likewise; or NULL */

	/* Other spellings of the two, through links, as $PWD may be; or NULL. */
	char *cwd_alias, *root_alias;
};

/* Find the working directory, and root if it is given. place_free() must follow. */
bool place_init(struct place *place, const char *root, struct buf *why);
void place_free(struct place *place);

/* The root, or else the working directory. */
const char *place_base(const struct place *place);

/* A path made absolute, to compare with others. Links are not resolved. */
char *place_absolute(const struct place *place, const char *path);

/* What a key calls a path: relative to the working directory, unless it lies far from here. */
char *place_name(const struct place *place, const char *path);

/* A clean path to the same file, relative to the working directory if it lies below base. */
char *place_local(const struct place *place, const char *base, const char *path);

/* Append clean forms of globs, to match against paths from place_local() below the cwd. */
void place_globs(const struct place *place, const struct strvec *globs, struct strvec *out);

/* Append text, with a NUL in place of each occurrence of the root. */
void place_mask_root(const struct place *place, const char *text, struct buf *out);

#endif
