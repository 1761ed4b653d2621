/* Pulling. An entry enters the local cache last, when it and all its blobs have been verified. */
#include "cache/hint.h"
#include "cache/objects.h"
#include "cache/pairs.h"
#include "parcel.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

static bool fits(const struct cache *cache, const struct record *record)
{
	uint64_t room = cache_entry_limit(cache);
	const struct blob_ref *ref;

	for (size_t cursor = 0; (ref = record_next_blob(record, &cursor)); room -= ref->size)
		if (ref->size > room)
			return false;
	return true;
}

static bool have_as_good(struct cache *cache, const struct entry *theirs)
{
	const struct blob_ref *ref;
	struct entry ours;
	bool good = entry_read(cache, theirs->id.key, &ours) == ENTRY_OURS &&
		    entry_time(&ours) >= theirs->record.time && ours.record.time <= clock_now();

	for (size_t cursor = 0; good && (ref = record_next_blob(&ours.record, &cursor));)
		good = blob_is_sound(cache, ref);
	if (good)
		hint_add_all(cache, ours.record.hints);
	entry_free(&ours);
	return good;
}

static const char *judge(const struct errand *errand, struct parcel *parcel)
{
	const struct record *record = &parcel->entry.record;

	if (!entry_check_bytes(&parcel->entry, parcel->id) || record->type == RECORD_STATE ||
	    !sha1_equal(pairs_sum(record->pairs), parcel->entry.id.data_sum))
		return "the remote's entry is malformed, or names a path outside its outputs";
	if (!fits(errand->server.cache, record))
		return "larger than this cache allows";
	return !errand->force && have_as_good(errand->server.cache, &parcel->entry) ? "" : NULL;
}

static void want_blobs(struct cache *cache, const struct record *record, struct transfers *blobs)
{
	const struct blob_ref *ref;

	for (size_t cursor = 0; (ref = record_next_blob(record, &cursor));) {
		if (transfers_find_blob(blobs, ref))
			continue;
		struct transfer *transfer = transfers_add_blob(blobs, METHOD_GET, ref);

		transfer->executable =
			cursor > STREAM_COUNT &&
			record->items.items[cursor - STREAM_COUNT - 1].mode & S_IXUSR;
		if (blob_is_sound(cache, ref))
			transfer->answer = ANSWER_DONE;
	}
}

static const char *install(struct server *server, const struct parcel *parcel,
			   const struct transfers *blobs)
{
	const struct blob_ref *ref;

	for (size_t cursor = 0; (ref = record_next_blob(&parcel->entry.record, &cursor));) {
		enum answer answer = transfers_find_blob(blobs, ref)->answer;

		if (answer != ANSWER_DONE)
			return answer == ANSWER_WRONG ? "a blob is damaged on the remote"
						      : "a blob is not on the remote";
	}
	if (cache_write(server->cache, FOLDER_TOP, sha1_hex(parcel->id).text,
			buf_span(&parcel->entry.bytes), span_of("")))
		hint_add_all(server->cache, parcel->entry.record.hints);
	else
		buf_fail(&server->fault, "%s: %s", server->cache->path, strerror(errno));
	return NULL;
}

void pull_entries(struct errand *errand, struct parcels *parcels)
{
	struct cache *cache = errand->server.cache;
	struct transfers blobs = { 0 };

	if (!parcels_fetch(errand, parcels))
		return;
	for (size_t i = 0; i < parcels->len; i++)
		if (!parcels->items[i].problem &&
		    !(parcels->items[i].problem = judge(errand, &parcels->items[i])))
			want_blobs(cache, &parcels->items[i].entry.record, &blobs);
	int hold = blobs.len ? objects_hold(cache, false) : -1;

	server_run(&errand->server, &blobs);
	for (size_t i = 0; i < parcels->len; i++)
		if (!parcels->items[i].problem)
			parcels->items[i].problem =
				install(&errand->server, &parcels->items[i], &blobs);
	io_close(&hold);
	transfers_free(&blobs);
}

/* The oldest alternative goes in first, so that the newest ends up in front. */
static void adopt_hint(struct cache *cache, const struct parcel *parcel)
{
	struct wire in = { .rest = buf_span(&parcel->entry.bytes) };
	struct span alternatives[HINT_ALTERNATIVES];
	size_t count = 0;

	while (count < COUNT(alternatives) && wire_more(&in))
		alternatives[count++] = wire_bytes(&in);
	while (!in.bad && count)
		hint_add(cache, parcel->id, alternatives[--count]);
}

void pull_hints(struct errand *errand, struct parcels *parcels)
{
	parcels_fetch(errand, parcels);
	for (size_t i = 0; i < parcels->len; i++)
		if (!parcels->items[i].problem)
			adopt_hint(errand->server.cache, &parcels->items[i]);
}
