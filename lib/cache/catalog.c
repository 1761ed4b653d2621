#include "cache/catalog.h"

#include "base/dir.h"
#include "base/hex.h"
#include "base/mem.h"
#include "cache/objects.h"

#include <errno.h>
#include <stdlib.h>

static void add_name(struct catalog *catalog, struct dir_item found)
{
	struct sha1 key;

	if (found.type != FILE_DIRECTORY && hex_decode(key.bytes, sizeof key.bytes, found.name))
		VEC_ADD(catalog)->key = key;
	else if (!cache_owns(found.name))
		strvec_add(&catalog->strays, found.name);
}

bool catalog_open(struct catalog *catalog, struct cache *cache)
{
	struct dir_list list = { 0 };
	int top = cache_folder(cache, FOLDER_TOP);
	bool ok = top < 0 ? errno == ENOENT : dir_list(&list, top, ".", 0);

	*catalog = (struct catalog){ .cache = cache };
	for (size_t i = 0; i < list.len; i++)
		add_name(catalog, list.items[i]);
	dir_list_free(&list);
	return ok;
}

void catalog_free(struct catalog *catalog)
{
	free(catalog->items);
	free(catalog->blobs.items);
	free(catalog->uses.items);
	strvec_free(&catalog->strays);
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
	enum entry_state state = entry_read(catalog->cache, item->key, entry);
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
