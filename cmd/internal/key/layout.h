/* The paths that a run declares, tidied and in the order of its key. */
#ifndef GTS_KEY_LAYOUT_H
#define GTS_KEY_LAYOUT_H

#include "deps/workspace.h"
#include "key/spec.h"
#include "store/cache.h"

struct layout {
	const struct key_spec *spec;
	struct workspace workspace;
	struct strvec depends, modtimes, outputs, excludes;
	struct strvec output_paths; /* each output as an absolute path */
	char *cache;                /* likewise the cache directory, or NULL */
	size_t depfile;             /* its index among the outputs, or SIZE_MAX */
};

/* Lay out a spec, which must outlive it. False for a usage error. layout_free() must follow. */
bool layout_init(struct layout *layout, const struct key_spec *spec, const struct cache *cache,
		 struct buf *why);
void layout_free(struct layout *layout);

/* Whether a path is one of the outputs or lies within one. */
bool layout_is_output(const struct layout *layout, const char *path);

/* What follows a folder of the cache in an absolute path, or NULL if it is not in there. */
const char *layout_in_cache(const struct layout *layout, enum cache_folder folder,
			    const char *absolute);

/* What the states of the run's dependencies are found in. It borrows from the layout. */
struct dep_scope layout_scope(const struct layout *layout);

#endif
