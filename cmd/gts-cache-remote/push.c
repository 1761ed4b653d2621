/* Pushing and withdrawing entries. */
#include "base/mem.h"
#include "payload.h"
#include "store/note.h"

static void load(struct cache *cache, struct payload *payload)
{
	enum entry_state state = entry_inspect(cache, payload->id, &payload->entry);

	/* Any listing may be piped in, so what is of no use elsewhere is passed over. */
	if (!entry_is_sound(&payload->entry))
		payload->problem =
			state == ENTRY_ABSENT ? "no such entry" : "damaged, or cannot be read";
	else if (state != ENTRY_OURS || !record_can_travel(&payload->entry.record))
		payload->problem = "";
}

static const char *problem_of(const struct transfer *blob)
{
	return blob->answer == ANSWER_REFUSED ? payload_refused : blob_strerror(blob->error);
}

static bool send_blobs(struct session *session, struct payloads *payloads)
{
	struct transfers blobs = { 0 };
	const struct blob_ref *ref;

	for (size_t i = 0; i < payloads->len; i++)
		for (size_t cursor = 0;
		     (ref = record_next_blob(&payloads->items[i].entry.record, &cursor));)
			transfers_add_blob(&blobs, METHOD_HEAD, ref);
	if (!session->force)
		backend_run(&session->server, &blobs);
	for (size_t i = 0; i < blobs.len; i++) {
		blobs.items[i].method = METHOD_PUT;
		if (blobs.items[i].answer != ANSWER_DONE)
			blobs.items[i].answer = ANSWER_NONE;
	}
	bool ok = backend_run(&session->server, &blobs);

	for (size_t i = 0; ok && i < payloads->len; i++)
		for (size_t cursor = 0;
		     (ref = record_next_blob(&payloads->items[i].entry.record, &cursor));)
			if (transfers_find_blob(&blobs, ref)->answer != ANSWER_DONE)
				payloads->items[i].problem =
					problem_of(transfers_find_blob(&blobs, ref));
	transfers_free(&blobs);
	return ok;
}

static struct payload *hint_payload(struct payloads *hints, struct gts_sum id)
{
	for (size_t i = 0; i < hints->len; i++)
		if (sum_equal(hints->items[i].id, id))
			return &hints->items[i];
	VEC_ADD(hints)->id = id;
	return &hints->items[hints->len - 1];
}

/* Add a payload for each hint of the entries. With merge, give it their alternatives. */
static void visit_hints(const struct payloads *entries, struct payloads *hints, bool merge)
{
	for (size_t i = 0; i < entries->len; i++) {
		struct wire in = { .rest = entries->items[i].entry.record.hints };
		struct span alternative;
		struct gts_sum id;

		while (!entries->items[i].problem && hint_next(&in, &id, &alternative)) {
			struct payload *hint = hint_payload(hints, id);

			if (merge && hint_merge(&hint->entry.bytes, alternative))
				hint->problem = NULL;
		}
	}
}

/* What the remote has is kept, so that other machines' branches still hit. */
static void send_hints(struct session *session, const struct payloads *entries)
{
	struct payloads hints = { .kind = PAYLOAD_HINT };

	visit_hints(entries, &hints, false);
	if (payloads_fetch(session, &hints)) {
		for (size_t i = 0; i < hints.len; i++)
			hints.items[i].problem = "";
		visit_hints(entries, &hints, true);
		payloads_send(session, &hints);
	}
	payloads_finish(session, &hints, false);
}

void push_entries(struct session *session, struct payloads *payloads)
{
	for (size_t i = 0; i < payloads->len; i++)
		load(session->server.cache, &payloads->items[i]);
	if (send_blobs(session, payloads) && payloads_send(session, payloads))
		send_hints(session, payloads);
}

/* The remote's entry is read first, since another machine may have put a right one there. */
void withdraw_entries(struct session *session, struct payloads *payloads)
{
	if (!payloads_fetch(session, payloads))
		return;
	for (size_t i = 0; i < payloads->len; i++) {
		struct payload *payload = &payloads->items[i];

		if (payload->problem)
			continue;
		if (entry_check_bytes(&payload->entry, payload->id) &&
		    entry_is_disproved(session->server.cache, &payload->entry))
			payload_withdraw(payload);
		else
			payload->problem = "";
	}
	payloads_send(session, payloads);
}
