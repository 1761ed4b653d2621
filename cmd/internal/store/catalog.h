/*
 * What a cache holds, for the commands that look after it.
 *
 * catalog_open() lists the names. Each entry is read, and its blobs looked up, only when
 * catalog_read() asks for it, so that work on a few keys does not cost a whole scan.
 */
#ifndef GTS_STORE_CATALOG_H
#define GTS_STORE_CATALOG_H

#include "base/index.h"
#include "store/entry.h"

struct catalog_blob {
	struct sha256 name;
	uint64_t size;
	size_t users;     /* entries that were read, name it and are not dropped */
	size_t last_user; /* the latest to name it, plus one */
};

struct catalog_entry {
	struct gts_sum key;
	bool chosen; /* by select_entries() */
	bool known;  /* it has been read, and what follows is set */
	bool dropped;
	enum entry_state state;
	uint64_t file_size, size; /* without and with its blobs */
	nanos used;
	size_t first_blob, blob_count; /* in the catalog's uses */
};

struct catalog {
	struct cache *cache;
	struct catalog_entry *items; /* sorted by key */
	size_t len, cap;
	uint64_t total; /* the size of what was read and not dropped, each blob once */

	struct {
		struct catalog_blob *items;
		size_t len, cap;
	} blobs;
	struct {
		size_t *items;
		size_t len, cap;
	} uses;
	struct index blob_index;
};

/* List a cache; one that does not exist is empty. catalog_free() must follow. */
bool catalog_open(struct catalog *catalog, struct cache *cache);
void catalog_free(struct catalog *catalog);

/* Read an item's entry, as entry_read() does, and account for it the first time. */
enum entry_state catalog_read(struct catalog *catalog, struct catalog_entry *item,
			      struct entry *entry);

/* Account for an item, or for all of them, without keeping the entries. */
void catalog_know(struct catalog *catalog, struct catalog_entry *item);
void catalog_know_all(struct catalog *catalog);

/* Take an item out of the accounts. Nothing is removed: that is for trim.h. */
void catalog_drop(struct catalog *catalog, struct catalog_entry *item);

/* The account of a blob that some entry which was read names; or NULL. */
struct catalog_blob *catalog_blob(const struct catalog *catalog, struct sha256 name);

#endif
