/* Entries as the commands see them: the library's verified files, with our record as the body. */
#ifndef GTS_STORE_ENTRY_H
#define GTS_STORE_ENTRY_H

#include "store/cache.h"
#include "store/record.h"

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
	struct gts_id id;
	struct gts_sum body_sum;
	uint64_t size, body_size;
	nanos modified, used;
	struct buf bytes;     /* the whole file, unless it is a large one that is not ours */
	struct record record; /* if the state is ENTRY_OURS; it borrows from bytes */
};

/* Read and check the entry for a key, changing nothing. entry_free() must follow. */
enum entry_state entry_read(struct cache *cache, struct gts_sum key, struct entry *entry);

/* The same for one that may be anybody's and of any size. Only ours are held in memory. */
enum entry_state entry_inspect(struct cache *cache, struct gts_sum key, struct entry *entry);

/* Check the bytes of an otherwise zeroed entry. True if they are ours, for that key. */
bool entry_check_bytes(struct entry *entry, struct gts_sum key);

/* Release an entry that was read, or is zeroed. */
void entry_free(struct entry *entry);

/* Store a record, replacing any entry with that key. One that would not decode is refused. */
bool entry_write(struct cache *cache, const struct gts_id *id, const struct record *record);

/* Store an entry whose bytes were checked. */
bool entry_install(struct cache *cache, const struct entry *entry);

/* Remove the entry for a key, unless the cache is only being read. True if it is gone. */
bool entry_remove(struct cache *cache, struct gts_sum key);

/* Remove an entry of ours that a run has shown to be wrong, and remember its result in a note. */
void entry_disprove(struct cache *cache, const struct entry *entry);

/* Whether an entry of ours has the key and the result of one that was disproved in this cache. */
bool entry_is_disproved(struct cache *cache, const struct entry *entry);

/* Whether the sums of an entry hold, whoever wrote it. */
bool entry_is_sound(const struct entry *entry);

/* When the result was made: the older of the recorded time and the file's. */
nanos entry_time(const struct entry *entry);

/* Whether the result is older than limit, which may be FOREVER, or is dated in the future. */
bool entry_expired(const struct entry *entry, nanos limit);

/* "marker", "blob", "tree", "state", "sums", "foreign" or "unknown". */
const char *entry_type_name(const struct entry *entry);

#endif
