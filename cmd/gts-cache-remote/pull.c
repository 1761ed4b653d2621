/* Pulling entries and hints. */
#include "payload.h"

#include "store/blob.h"
#include "store/note.h"
#include "store/pairs.h"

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

	/* Runs that agree elsewhere do not undo a difference that was seen here. */
	if (ours.record.agreement.standing == STANDING_VOLATILE &&
	    !theirs->record.agreement.is_trusted)
		good = true;
	for (size_t cursor = 0; good && (ref = record_next_blob(&ours.record, &cursor));)
		good = blob_is_sound(cache, ref);
	if (good)
		hint_add_all(cache, ours.record.hints);
	entry_free(&ours);
	return good;
}

/* The problem, as struct payload has it, that keeps a fetched entry out of the local cache. */
static const char *judge(const struct session *session, struct payload *payload)
{
	const struct record *record = &payload->entry.record;

	if (!entry_check_bytes(&payload->entry, payload->id) || !record_can_travel(record) ||
	    !sum_equal(pairs_sum(record->pairs), payload->entry.id.data_sum))
		return "the remote's entry is malformed, or names a path outside its outputs";
	if (entry_is_disproved(session->server.cache, &payload->entry))
		return payload_disproved;
	if (!fits(session->server.cache, record))
		return "larger than this cache allows";
	/* A state always replaces ours, because whoever asks for one merges it with what was here.
	 */
	if (session->force || record->type == RECORD_STATE)
		return NULL;
	return have_as_good(session->server.cache, &payload->entry) ? "" : NULL;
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

static const char *install(struct server *server, const struct payload *payload,
			   const struct transfers *blobs)
{
	const struct blob_ref *ref;

	for (size_t cursor = 0; (ref = record_next_blob(&payload->entry.record, &cursor));) {
		enum answer answer = transfers_find_blob(blobs, ref)->answer;

		if (answer != ANSWER_DONE)
			return answer == ANSWER_WRONG ? "a blob is damaged on the remote"
						      : "a blob is not on the remote";
	}
	if (entry_install(server->cache, &payload->entry))
		hint_add_all(server->cache, payload->entry.record.hints);
	else
		buf_set(&server->fault, "%s: %s", server->cache->path, strerror(errno));
	return NULL;
}

void pull_entries(struct session *session, struct payloads *payloads)
{
	struct cache *cache = session->server.cache;
	struct transfers blobs = { 0 };

	if (!payloads_fetch(session, payloads))
		return;
	for (size_t i = 0; i < payloads->len; i++) {
		struct payload *payload = &payloads->items[i];

		if (!payload->problem)
			payload->problem = judge(session, payload);
		if (!payload->problem)
			want_blobs(cache, &payload->entry.record, &blobs);
	}

	int hold = blobs.len ? objects_hold(cache, false) : -1;

	backend_run(&session->server, &blobs);
	for (size_t i = 0; i < payloads->len; i++)
		if (!payloads->items[i].problem)
			payloads->items[i].problem =
				install(&session->server, &payloads->items[i], &blobs);
	io_close(&hold);
	transfers_free(&blobs);
}

/* The oldest alternative goes in first, so that the newest ends up in front. */
static void adopt_hint(struct cache *cache, const struct payload *payload)
{
	struct wire in = { .rest = buf_span(&payload->entry.bytes) };
	struct span alternatives[HINT_ALTERNATIVES];
	size_t count = 0;

	while (count < COUNT(alternatives) && wire_more(&in))
		alternatives[count++] = wire_bytes(&in);
	while (!in.bad && count)
		hint_add(cache, payload->id, alternatives[--count]);
}

void pull_hints(struct session *session, struct payloads *payloads)
{
	payloads_fetch(session, payloads);
	for (size_t i = 0; i < payloads->len; i++)
		if (!payloads->items[i].problem)
			adopt_hint(session->server.cache, &payloads->items[i]);
}
