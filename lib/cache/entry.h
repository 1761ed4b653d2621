/*
 * The cache file: input sum, data sum, body sum and body, named by its key.
 * Nothing is handed out before the name has been checked against the header, and the body
 * against its sum.
 */
#ifndef GTS_CACHE_ENTRY_H
#define GTS_CACHE_ENTRY_H

#include "cache/cache.h"
#include "cache/record.h"

enum { ENTRY_HEADER = 60 };

struct entry_id {
	struct sha1 input_sum, data_sum, key;
};

enum entry_state {
	ENTRY_ABSENT,
	ENTRY_UNREADABLE, /* errno says why */
	ENTRY_DAMAGED,
	ENTRY_FOREIGN, /* sound, with a body that is not ours */
	ENTRY_UNKNOWN, /* sound, in a format version that this build does not read */
	ENTRY_OURS,
};

struct entry {
	enum entry_state state;
	struct entry_id id;
	struct sha1 body_sum;
	uint64_t size;
	nanos modified, used;
	struct buf bytes;
	struct record record; /* if the state is ENTRY_OURS; it borrows from bytes */
};

/* Derive the key from the two sums. */
struct entry_id entry_id_of(struct sha1 input_sum, struct sha1 data_sum);

/* Read and check the entry for a key, changing nothing. entry_free() must follow. */
enum entry_state entry_read(struct cache *cache, struct sha1 key, struct entry *entry);

/* Check the bytes of an otherwise zeroed entry. True if they are ours, for that key. */
bool entry_check_bytes(struct entry *entry, struct sha1 key);

/* Release an entry that was read, or is zeroed. */
void entry_free(struct entry *entry);

/* Store a record, replacing any entry with that key. One that would not decode is refused. */
bool entry_write(struct cache *cache, const struct entry_id *id, const struct record *record);

/* Whether the sums of an entry hold, whoever wrote it. */
bool entry_is_sound(const struct entry *entry);

/* When the result was made: the older of the recorded time and the file's. */
nanos entry_time(const struct entry *entry);

/* Whether the result is older than limit, which may be FOREVER, or is dated in the future. */
bool entry_expired(const struct entry *entry, nanos limit);

/* "marker", "blob", "tree", "state", "foreign" or "unknown". */
const char *entry_type_name(const struct entry *entry);

#endif
