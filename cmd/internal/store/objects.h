/* The folder objects/: where each blob lies, and which there are. For contents, see blob.h. */
#ifndef GTS_STORE_OBJECTS_H
#define GTS_STORE_OBJECTS_H

#include "store/cache.h"
#include "store/sha.h"

/* Below objects/: "ab/cdef...", with ".zst" after it if it is compressed. */
struct blob_path {
	char text[72];
};

struct blob_names {
	struct sha256 *items;
	size_t len, cap;
};

/* Where a blob lives. */
struct blob_path objects_path(struct sha256 name, bool compressed);

/*
 * Keep sweeps away from the blobs, or with sweeping set keep writers away, until the returned
 * descriptor is closed. Gives up after a short wait, and then returns -1.
 */
int objects_hold(struct cache *cache, bool sweeping);

/* Open the directory that a blob belongs in, through no link; with make, make it first. */
int objects_open_subdir(struct cache *cache, const struct blob_path *path, bool make);

/* Remove a blob, in both its forms. */
bool objects_remove(struct cache *cache, struct sha256 name);

/* The bytes that a blob takes in the cache; 0 if it is missing. */
uint64_t objects_size(struct cache *cache, struct sha256 name);

/* Append the names of all the blobs that can be listed. The caller frees the items. */
void objects_list(struct cache *cache, struct blob_names *names);

#endif
