/*
 * Blobs: read-only files under objects/, named by the SHA-256 of their content.
 *
 * To write one: blob_begin(), give bytes to the writer's sink, blob_finish(), blob_commit(), and
 * blob_abandon() whatever happened. Hold the blobs with objects_hold() from before the first commit
 * until the entry that names them is written, or a sweep may take them for strays.
 *
 * To read one: blob_open(), blob_check(), then any of the copying calls, then blob_close().
 */
#ifndef GTS_STORE_BLOB_H
#define GTS_STORE_BLOB_H

#include "base/io.h"
#include "store/cache.h"
#include "store/record.h"
#include "store/sha.h"

/*
 * A sink that computes all of a blob_ref. It must stay where it is, and every begin needs its end.
 */
struct blob_sums {
	struct sink sink;
	struct sha_state name;
	struct xxh_state hash;
	uint64_t size;
};

/* Zeroed means not begun. It must stay where it is once begun. */
struct blob_writer {
	struct sink sink;
	struct cache *cache;
	struct gts_atomic pending;
	struct zip *zip;
	struct sparse_sink sparse;
	bool dense; /* set this before the first bytes, and blocks of zeros do not become holes */
	bool summing;
	struct blob_sums sums;
	struct blob_ref ref; /* set by blob_finish() */
};

struct blob {
	int fd;
	bool compressed;
	bool frozen; /* by blob_freeze() */
	mode_t mode;
	struct blob_ref ref;
	struct zip *zip;
	uint64_t offset;
};

/* As the size in a ref: open the blob whatever its size. */
#define BLOB_ANY_SIZE UINT64_MAX

#define BLOB_NONE ((struct blob){ .fd = -1 })

/* Start summing; end it. */
void blob_sums_begin(struct blob_sums *sums);
struct blob_ref blob_sums_end(struct blob_sums *sums);

/* Start a blob, compressed if the cache is set to; end it, which fills in ref. */
bool blob_begin(struct blob_writer *writer, struct cache *cache);
bool blob_finish(struct blob_writer *writer);

/* Put a finished blob in place, unless a sound copy is there. */
bool blob_commit(struct blob_writer *writer, bool executable);

/* Release a writer, and drop its blob unless that was committed. Keeps errno. */
void blob_abandon(struct blob_writer *writer);

/* Open a blob. A missing one is ENOENT. blob_close() is safe after a failure. */
bool blob_open(struct blob *blob, struct cache *cache, const struct blob_ref *ref);
void blob_close(struct blob *blob);

/* Read a blob through and compare its size and XXH3-128. Damage is EBADMSG. */
bool blob_check(struct blob *blob);

/* Open and check a blob. A damaged one is removed, if the cache is being written. */
bool blob_open_checked(struct blob *blob, struct cache *cache, const struct blob_ref *ref);

/* Whether the cache has a sound copy, by blob_open_checked(). */
bool blob_is_sound(struct cache *cache, const struct blob_ref *ref);

/* Read the next bytes of the content: the count, 0 at its end, or -1. Or go back to its start. */
ssize_t blob_read(struct blob *blob, char *data, size_t len);
void blob_rewind(struct blob *blob);

/* Give the whole content to a sink. */
bool blob_stream(struct blob *blob, struct sink *sink);

/*
 * Make sure that a blob never becomes an output by a hard link, through which it could be changed.
 * Only then may its pages be lent to a pipe. This fails silently if it is such an output now.
 */
void blob_freeze(struct blob *blob, const struct cache *cache);

/* Write the next len bytes of the content to fd, which must be a pipe if the blob is frozen. */
bool blob_send(struct blob *blob, int fd, uint64_t len);

/* Fill an empty file with the whole content: with a hole for each block of zeros, or with none. */
bool blob_copy(struct blob *blob, int fd, bool sparse);

/* The words for an errno from these calls. */
const char *blob_strerror(int error);

/* The folder objects/: where each blob lies, and which there are. */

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
