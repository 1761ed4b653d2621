/*
 * store/ keeps results on disk, for many processes at once and with no daemon.
 *
 * An entry (entry.h) is a file at the top of the cache, named by a key that is the sum of some
 * pairs (pairs.h). Its body is a record (record.h): a status, streams and files. Large contents are
 * blobs (blob.h), which entries share. Notes (note.h) only save time, and may be lost. Entries,
 * blobs and notes appear whole, by a rename, and are verified when they are read. A lock (lock.h)
 * keeps two callers from doing the same work.
 *
 * The commands that look after a cache list it with catalog.h, choose entries with select.h, and
 * remove them with trim.h, which also keeps the cache within its size.
 *
 * This file has the cache itself: the library's directory, its limits, and our folders in it.
 *
 * Call cache_configure(), then cache_open(). Neither makes anything: the directory and its
 * folders appear with the first write. Finish with cache_close(), whatever failed.
 */
#ifndef GTS_STORE_CACHE_H
#define GTS_STORE_CACHE_H

#include "base/atomic_file.h"
#include "base/cli.h"
#include "gts-cache.h"

enum cache_folder {
	FOLDER_TOP, /* the directory itself, which holds the entries */
	FOLDER_OBJECTS,
	FOLDER_TMP,
	FOLDER_LOCKS,
	FOLDER_MEMO,
	FOLDER_HINTS,
	FOLDER_STATS,
	FOLDER_TOOLS,
	FOLDER_COUNT,
};

enum cache_use {
	CACHE_INSPECT, /* list, verify or purge: the directory may be anyone's */
	CACHE_READ,    /* replay from it, and write nothing */
	CACHE_WRITE,
};

struct cache {
	char *path;                  /* NULL if no variable tells where it is */
	struct gts_cache *directory; /* NULL unless it is open and may be used */
	enum cache_use use;
	bool shared, compress;
	uint64_t max_size, max_entry;

	uint64_t grown;            /* bytes written and not yet counted by trim_keep_cap() */
	int folders[FOLDER_COUNT]; /* the first is the library's */
};

#define CACHE_NONE ((struct cache){ .folders = { -1, -1, -1, -1, -1, -1, -1, -1 } })
_Static_assert(FOLDER_COUNT == 8, "CACHE_NONE must cover every folder");

enum { KEY_DIGITS = 40 };

/* The option --cache-dir. */
struct opt cache_dir_option(const char **dir);

/* Take the settings from dir, which may be NULL, and the environment. False for a bad value. */
bool cache_configure(struct cache *cache, const char *dir, struct buf *why);

/* Open the directory if it exists. False if it cannot or must not be used. */
bool cache_open(struct cache *cache, enum cache_use use, struct buf *why);

/* Both of those, for a command to which any failure is an error. They report it. */
bool cache_start(struct cache *cache, const char *dir, enum cache_use use);

/* Release everything. */
void cache_close(struct cache *cache);

/* The name of a folder. */
const char *cache_folder_name(enum cache_folder folder);

/* Whether a name at the top is that of an entry, a folder or the tag. */
bool cache_owns(const char *name);

/* A descriptor for a folder, which the cache keeps; or -1. The second form makes the folder. */
int cache_folder(struct cache *cache, enum cache_folder folder);
int cache_make_folder(struct cache *cache, enum cache_folder folder);

/* Make a directory within a folder, unless it is there. */
bool cache_make_dir(const struct cache *cache, int folder, const char *name);

/* The size of the largest result that is stored. */
uint64_t cache_entry_limit(const struct cache *cache);

/* Open a file to read, without following a link, waiting on a FIFO or marking it as used. */
int cache_open_file(struct cache *cache, enum cache_folder folder, const char *name);

/* Open a lock or a counter to read and write, making it if need be. */
int cache_make_file(struct cache *cache, enum cache_folder folder, const char *name);

/* Start an atomic file among the cache's temporaries. */
bool cache_begin_file(struct cache *cache, struct gts_atomic *pending);

/* Write a whole file, head and then body, atomically. */
bool cache_write(struct cache *cache, enum cache_folder folder, const char *name, struct span head,
		 struct span body);

/* Note that a file was of use just now, for the order of eviction. */
void cache_touch(struct cache *cache, enum cache_folder folder, const char *name);

/* Remove a file, unless the cache is only being read. True if it is gone. */
bool cache_remove(struct cache *cache, enum cache_folder folder, const char *name);

#endif
