/*
 * Inputs that only running reveals, through a depfile or a tracer.
 *
 * Such a run takes two look-ups. What was known beforehand names a hint, which holds the manifests
 * of the last few runs: the paths and other things that each was found to rest on. Their present
 * state gives the last pairs of a key, and so the entry.
 */
#ifndef GTS_KEY_MANIFEST_H
#define GTS_KEY_MANIFEST_H

#include "base/wire.h"
#include "key/aspect.h"
#include "key/files.h"
#include "key/layout.h"
#include "key/since.h"

struct manifest_item {
	enum input_aspect aspect;
	char *path;
	char *state; /* as it was before the run; or NULL to look now */
	size_t end;  /* of its pairs, in the buffer that manifest_add_pairs() was given */
};

/* Zeroed means empty. */
struct manifest {
	struct manifest_item *items;
	size_t len, cap;
	nanos newest;        /* the latest mtime that manifest_add_pairs() saw */
	struct files served; /* the files that it saw on file servers */

	/* For a caller that takes the locks of ASPECT_LOCK itself. */
	bool locks_are_free; /* they count as free, whoever has them */
	const struct strvec
		*placeholders; /* the paths that it made to lock, which count as missing */
};

/* Append copies of a path and of a state, which may be NULL. */
void manifest_add(struct manifest *manifest, enum input_aspect aspect, const char *path,
		  const char *state);
void manifest_free(struct manifest *manifest);

/* Whether an item says that its path was looked for in vain. */
bool manifest_is_absence(const struct manifest_item *item);

/* Sort the items, drop repeats, and append their encoding. */
void manifest_encode(struct manifest *manifest, struct buf *encoded);

/* Fill an empty manifest from its encoding. False if that is malformed. */
bool manifest_decode(struct manifest *manifest, struct span encoded);

/* Take the next item of an encoding, whose path is borrowed. False at the end, or if malformed. */
bool manifest_next(struct wire *in, enum input_aspect *aspect, const char **path);

/*
 * Append the pairs for the items, which must be sorted. If since is given, a file that was looked
 * at now must exist and be unchanged since then. On failure, why names the path.
 */
bool manifest_add_pairs(struct manifest *manifest, const struct layout *layout, struct cache *cache,
			const struct since *since, struct buf *pairs, struct buf *why);

#endif
