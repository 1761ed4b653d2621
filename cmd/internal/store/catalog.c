#include "store/catalog.h"

#include "base/mem.h"
#include "store/blob.h"

#include <stdlib.h>

bool catalog_open(struct catalog *catalog, struct cache *cache)
{
	struct gts_sum *keys = NULL;
	size_t count = 0;
	bool ok = cache->directory && gts_cache_list(cache->directory, &keys, &count) == GTS_OK;

	*catalog = (struct catalog){ .cache = cache };
	for (size_t i = 0; i < count; i++)
		VEC_ADD(catalog)->key = keys[i];
	free(keys);
	return ok;
}

void catalog_free(struct catalog *catalog)
{
	free(catalog->items);
	free(catalog->blobs.items);
	free(catalog->uses.items);
	index_free(&catalog->blob_index);
	*catalog = (struct catalog){ 0 };
}

static uint32_t name_hash(struct sha256 name)
{
	return xxh_short(xxh_of(SUM_SPAN(name)));
}

struct catalog_blob *catalog_blob(const struct catalog *catalog, struct sha256 name)
{
	struct index_probe probe = index_probe(&catalog->blob_index, name_hash(name));

	while (index_next(&probe))
		if (sha256_equal(catalog->blobs.items[probe.position].name, name))
			return &catalog->blobs.items[probe.position];
	return NULL;
}

static void add_use(struct catalog *catalog, struct catalog_entry *item, struct sha256 name)
{
	struct catalog_blob *blob = catalog_blob(catalog, name);
	size_t user = (size_t)(item - catalog->items) + 1;

	if (!blob) {
		index_add(&catalog->blob_index, name_hash(name), catalog->blobs.len);
		blob = VEC_ADD(&catalog->blobs);
		blob->name = name;
		blob->size = objects_size(catalog->cache, name);
	}
	if (blob->last_user == user)
		return;
	blob->last_user = user;
	if (!blob->users++)
		catalog->total += blob->size;
	*VEC_ADD(&catalog->uses) = (size_t)(blob - catalog->blobs.items);
	item->size += blob->size;
	item->blob_count++;
}

enum entry_state catalog_read(struct catalog *catalog, struct catalog_entry *item,
			      struct entry *entry)
{
	enum entry_state state = entry_inspect(catalog->cache, item->key, entry);
	const struct blob_ref *ref;

	if (item->known)
		return state;
	item->known = true;
	item->state = state;
	item->file_size = item->size = entry->size;
	item->used = entry->used;
	item->first_blob = catalog->uses.len;
	catalog->total += entry->size;
	for (size_t cursor = 0; (ref = record_next_blob(&entry->record, &cursor));)
		add_use(catalog, item, ref->name);
	return state;
}

void catalog_know(struct catalog *catalog, struct catalog_entry *item)
{
	struct entry entry;

	if (item->known)
		return;
	catalog_read(catalog, item, &entry);
	entry_free(&entry);
}

void catalog_know_all(struct catalog *catalog)
{
	for (size_t i = 0; i < catalog->len; i++)
		catalog_know(catalog, &catalog->items[i]);
}

void catalog_drop(struct catalog *catalog, struct catalog_entry *item)
{
	if (item->dropped)
		return;
	catalog_know(catalog, item);
	item->dropped = true;
	catalog->total -= item->file_size;
	for (size_t i = 0; i < item->blob_count; i++) {
		struct catalog_blob *blob =
			&catalog->blobs.items[catalog->uses.items[item->first_blob + i]];

		if (!--blob->users)
			catalog->total -= blob->size;
	}
}
