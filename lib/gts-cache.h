/*
 * libgts-cache: header-verified cache files. gts-cache(3) is the manual.
 *
 * An entry is an opaque body of any size, behind three sums: of the input that it was made from,
 * of the data that say how, and of the body itself. The first two give the key that names it.
 *
 *	gts_cache_open(NULL, 0, &cache);
 *	gts_sum_bytes(..., &id.input_sum);  gts_sum_bytes(..., &id.data_sum);  gts_make_key(&id);
 *	if (gts_entry_open(cache, id.key, &entry, NULL) == GTS_OK)
 *		gts_entry_read() until it gives 0 bytes, then gts_entry_close()
 *	else if (gts_writer_open(cache, &id, &writer) == GTS_OK)
 *		gts_writer_write(), then gts_writer_commit() or gts_writer_abandon()
 *	gts_cache_close(cache);
 *
 * Nothing here prints, exits, forks or keeps global state. Any number of processes may share a
 * directory. One handle must not be used by two threads at once. After a failure, the handle that
 * was to be made is NULL, and every call that releases a handle accepts NULL and keeps errno.
 */
#ifndef GTS_CACHE_H
#define GTS_CACHE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum gts_result {
	GTS_OK,
	GTS_ABSENT,         /* errno is ENOENT, or EBADMSG if the entry was damaged */
	GTS_FAILED,         /* errno says why */
	GTS_NO_DIRECTORY,   /* no variable says where the cache is */
	GTS_OTHER_OWNER,    /* the directory is another user's */
	GTS_WORLD_WRITABLE, /* everyone may write to it */
	GTS_OTHER_PARENT    /* root would make it within another user's directory */
};

/* Words for a result. Call this before errno changes. */
const char *gts_strerror(enum gts_result result);

/* Sums */

/* A SHA-1; and the same in lower-case hex. */
struct gts_sum {
	unsigned char bytes[20];
};

struct gts_hex {
	char text[41];
};

struct gts_id {
	struct gts_sum input_sum, data_sum, key;
};

struct gts_hasher;

/* Sum bytes at once. */
enum gts_result gts_sum_bytes(const void *bytes, size_t size, struct gts_sum *sum);

/* Sum them in pieces. Finishing releases the hasher, and reports a failure of any step. */
struct gts_hasher *gts_hasher_new(void);
void gts_hasher_add(struct gts_hasher *hasher, const void *bytes, size_t size);
enum gts_result gts_hasher_finish(struct gts_hasher *hasher, struct gts_sum *sum);

/* Set the key from the other two sums. */
enum gts_result gts_make_key(struct gts_id *id);

/* A sum as text, which for a key is the name of its file. */
struct gts_hex gts_sum_hex(struct gts_sum sum);

/* The directory */

enum gts_flag {
	GTS_READ_ONLY = 1, /* change nothing in the cache */
	GTS_PASSIVE = 2, /* reading an entry neither marks it as used nor discards it if damaged */
	GTS_ANY_OWNER = 4, /* use a directory that others control */
	GTS_SHARED = 8 /* that, and open what is made to the group, as GTS_CACHE_SHARED=1 does */
};

struct gts_cache;

/* The directory that the environment names, which the caller frees. It need not exist. */
enum gts_result gts_cache_locate(char **directory);

/* Open a directory, or with NULL that one. flags are of enum gts_flag. It is made when needed. */
enum gts_result gts_cache_open(const char *directory, unsigned flags, struct gts_cache **cache);

/* Release a cache, after the entries and writers that came from it. */
void gts_cache_close(struct gts_cache *cache);

/* A descriptor for the directory, which the cache keeps; or -1. With make, it is made first. */
int gts_cache_fd(struct gts_cache *cache, bool make);

/* The keys of all entries, sorted and not verified. The caller frees the array. */
enum gts_result gts_cache_list(struct gts_cache *cache, struct gts_sum **keys, size_t *count);

/* Remove an entry. It is no failure if there is none. */
enum gts_result gts_cache_remove(struct gts_cache *cache, struct gts_sum key);

/* Reading */

/* The last three members are set for a damaged entry too. */
struct gts_info {
	struct gts_id id;
	struct gts_sum body_sum;
	uint64_t body_size, file_size;
	int64_t modified, used; /* in nanoseconds since 1970 */
};

struct gts_entry;

/* Verify an entry in constant memory, and open its body. info may be NULL. */
enum gts_result gts_entry_open(struct gts_cache *cache, struct gts_sum key,
			       struct gts_entry **entry, struct gts_info *info);

/* Read the next bytes of the body, up to size. *got is 0 at its end. */
enum gts_result gts_entry_read(struct gts_entry *entry, void *bytes, size_t size, size_t *got);
void gts_entry_close(struct gts_entry *entry);

/*
 * Read and verify a whole file at once; the caller frees it. Its last body_size bytes are the body,
 * and a NUL follows them. A file of over limit bytes is not read, and fails with EFBIG.
 */
enum gts_result gts_entry_load(struct gts_cache *cache, struct gts_sum key, size_t limit,
			       char **file, struct gts_info *info);

/* Verify the bytes of such a file that came from elsewhere. Its times are left at zero. */
enum gts_result gts_entry_check(const void *file, size_t size, struct gts_sum key,
				struct gts_info *info);

/* Writing */

struct gts_writer;

/* Begin an entry. Nobody sees any of it before the commit, and a crash leaves no entry. */
enum gts_result gts_writer_open(struct gts_cache *cache, const struct gts_id *id,
				struct gts_writer **writer);

/* Append to the body. After one failure, all that follows fails too. */
enum gts_result gts_writer_write(struct gts_writer *writer, const void *bytes, size_t size);

/* Put the entry in place of any with its key; or drop it. Both release the writer. */
enum gts_result gts_writer_commit(struct gts_writer *writer);
void gts_writer_abandon(struct gts_writer *writer);

#ifdef __cplusplus
}
#endif

#endif
