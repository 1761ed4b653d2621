#include "store/trim.h"

#include "base/mem.h"
#include "store/blob.h"
#include "store/lock.h"
#include "store/note.h"
#include "store/stats.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Something that can be evicted: one of the two pointers is set. */
struct candidate {
	nanos used;
	struct catalog_entry *entry;
	const struct side_file *side_files;
};

struct candidates {
	struct candidate *items;
	size_t len, cap;
};

bool trim_begin(struct trim *trim, struct cache *cache)
{
	*trim = (struct trim){ .hold = objects_hold(cache, true) };
	return catalog_open(&trim->catalog, cache) ||
	       buf_fail(&trim->why, "%s: %s", cache->path, strerror(errno));
}

void trim_end(struct trim *trim)
{
	io_close(&trim->hold);
	catalog_free(&trim->catalog);
	buf_free(&trim->why);
}

/* Tell of a removal, or keep the reason why it failed. */
static void report(struct trim *trim, enum cache_folder folder, const char *name, uint64_t size,
		   bool gone)
{
	struct buf path = { 0 };
	int error = errno;

	if (folder != FOLDER_TOP)
		buf_format(&path, "%s/", cache_folder_name(folder));
	buf_add_string(&path, name);
	if (gone && trim->announce)
		trim->announce(trim, path.data, size);
	if (!gone && !trim->why.len)
		buf_set(&trim->why, "%s/%s: %s", trim->catalog.cache->path, path.data,
			strerror(error));
	buf_free(&path);
}

void trim_drop(struct trim *trim, struct catalog_entry *item)
{
	struct gts_hex name = gts_sum_hex(item->key);

	if (item->dropped)
		return;
	catalog_know(&trim->catalog, item);
	bool gone = trim->dry_run || entry_remove(trim->catalog.cache, item->key);

	report(trim, FOLDER_TOP, name.text, item->size, gone);
	if (gone)
		catalog_drop(&trim->catalog, item);
}

static int by_last_use(const void *a, const void *b)
{
	nanos first = ((const struct candidate *)a)->used,
	      second = ((const struct candidate *)b)->used;

	return (first > second) - (first < second);
}

/* Evict from the side files, and from the entries if asked, until at most size is left of them. */
static void evict(struct trim *trim, struct side_files *side_files, bool entries, uint64_t size)
{
	struct catalog *catalog = &trim->catalog;
	struct candidates all = { 0 };

	for (size_t i = 0; entries && i < catalog->len; i++)
		*VEC_ADD(&all) = (struct candidate){ .used = catalog->items[i].used,
						     .entry = &catalog->items[i] };
	for (size_t i = 0; i < side_files->len; i++)
		*VEC_ADD(&all) = (struct candidate){ .used = side_files->items[i].used,
						     .side_files = &side_files->items[i] };
	VEC_SORT(&all, by_last_use);
	for (size_t i = 0; i < all.len; i++) {
		const struct side_file *item = all.items[i].side_files;

		uint64_t room = i + 1 == all.len ? LARGER(size, trim->newest_may_fill) : size;

		if (room && side_files->total + (entries ? catalog->total : 0) <= room)
			break;
		if (!item) {
			trim_drop(trim, all.items[i].entry);
		} else if (trim->dry_run || side_files_remove(catalog->cache, item)) {
			side_files->total -= item->size;
			if (item->folder == FOLDER_TOOLS)
				report(trim, item->folder, item->name, item->size, true);
		}
	}
	trim->extra += side_files->total;
	free(all.items);
	free(side_files->items);
}

void trim_to_size(struct trim *trim, uint64_t size)
{
	struct side_files tools = { 0 };

	catalog_know_all(&trim->catalog);
	side_files_list(&tools, trim->catalog.cache, FOLDER_TOOLS);
	evict(trim, &tools, true, size);
}

static void trim_notes(struct trim *trim, uint64_t size)
{
	struct side_files notes = { 0 };

	side_files_list(&notes, trim->catalog.cache, FOLDER_MEMO);
	side_files_list(&notes, trim->catalog.cache, FOLDER_HINTS);
	evict(trim, &notes, false, size);
}

void trim_all(struct trim *trim)
{
	trim_to_size(trim, 0);
	trim_notes(trim, 0);
}

static void remove_blob(struct trim *trim, struct sha256 name, uint64_t size)
{
	report(trim, FOLDER_OBJECTS, objects_path(name, false).text, size,
	       trim->dry_run || objects_remove(trim->catalog.cache, name));
}

static void remove_strays(struct trim *trim)
{
	struct blob_names names = { 0 };

	objects_list(trim->catalog.cache, &names);
	for (size_t i = 0; i < names.len; i++)
		if (!catalog_blob(&trim->catalog, names.items[i]))
			remove_blob(trim, names.items[i],
				    objects_size(trim->catalog.cache, names.items[i]));
	free(names.items);
}

/* An entry that we cannot read may name any blob. */
static bool all_are_understood(const struct catalog *catalog)
{
	for (size_t i = 0; i < catalog->len; i++) {
		const struct catalog_entry *item = &catalog->items[i];

		if (!item->dropped &&
		    (item->state == ENTRY_UNKNOWN || item->state == ENTRY_UNREADABLE))
			return false;
	}
	return true;
}

void trim_blobs(struct trim *trim, bool strays_too)
{
	struct catalog *catalog = &trim->catalog;

	if (strays_too || catalog->blobs.len)
		catalog_know_all(catalog);
	for (size_t i = 0; i < catalog->blobs.len; i++)
		if (!catalog->blobs.items[i].users)
			remove_blob(trim, catalog->blobs.items[i].name,
				    catalog->blobs.items[i].size);
	if (strays_too && trim->hold >= 0 && all_are_understood(catalog))
		remove_strays(trim);
	if (strays_too && !trim->dry_run) {
		side_files_remove_stale(catalog->cache, FOLDER_TMP);
		side_files_remove_stale(catalog->cache, FOLDER_LOCKS);
	}
}

bool trim_clear(struct cache *cache, struct buf *why)
{
	struct trim trim;

	if (trim_begin(&trim, cache)) {
		trim_all(&trim);
		trim_blobs(&trim, true);
	}
	bool ok = !trim.why.len || buf_fail(why, "%s", trim.why.data);

	trim_end(&trim);
	return ok;
}

void trim_entry(struct cache *cache, const struct entry *entry)
{
	size_t cursor = 0;
	struct trim trim;

	if (!record_next_blob(&entry->record, &cursor)) {
		entry_remove(cache, entry->id.key);
		return;
	}
	if (trim_begin(&trim, cache)) {
		for (size_t i = 0; i < trim.catalog.len; i++)
			if (sum_equal(trim.catalog.items[i].key, entry->id.key))
				trim_drop(&trim, &trim.catalog.items[i]);
		trim_blobs(&trim, false);
	}
	trim_end(&trim);
}

/* Going a tenth below the cap spares the next writers a scan each. */
static void shrink(struct cache *cache, uint64_t estimate)
{
	const uint64_t tenth = cache->max_size / 10;
	struct trim trim;

	if (trim_begin(&trim, cache)) {
		trim_notes(&trim, tenth);
		uint64_t room = cache->max_size - SMALLER(trim.extra, tenth);

		trim.newest_may_fill = room;
		/* A lost estimate is a reason to count, but not to evict what fits. */
		trim_to_size(&trim, estimate == UINT64_MAX ? room : room - SMALLER(room, tenth));
		trim_blobs(&trim, true);
		stats_recount(cache, estimate, trim.catalog.total + trim.extra);
	}
	trim_end(&trim);
}

void trim_keep_cap(struct cache *cache)
{
	struct lock lock;

	if (!cache->grown)
		return;
	uint64_t estimate = stats_grow(cache, cache->grown);

	cache->grown = 0;
	side_files_remove_stale(cache, FOLDER_TMP);
	if (estimate > cache->max_size &&
	    lock_try(&lock, cache, note_id("trim", span_of(""))) == LOCK_HELD) {
		shrink(cache, estimate);
		lock_release(&lock);
	}
}
