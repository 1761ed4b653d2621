/* Pushing: blobs, then entries, then the hints that lead to them, so that nothing dangles. */
#include "base/mem.h"
#include "cache/hint.h"
#include "parcel.h"

static void load(struct cache *cache, struct parcel *parcel)
{
	enum entry_state state = entry_read(cache, parcel->id, &parcel->entry);

	/* Any listing may be piped in, so what is of no use elsewhere is passed over. */
	if (!entry_is_sound(&parcel->entry))
		parcel->problem =
			state == ENTRY_ABSENT ? "no such entry" : "damaged, or cannot be read";
	else if (state != ENTRY_OURS || parcel->entry.record.type == RECORD_STATE)
		parcel->problem = "";
}

static bool send_blobs(struct errand *errand, struct parcels *parcels)
{
	struct transfers blobs = { 0 };
	const struct blob_ref *ref;

	for (size_t i = 0; i < parcels->len; i++)
		for (size_t cursor = 0;
		     (ref = record_next_blob(&parcels->items[i].entry.record, &cursor));)
			transfers_add_blob(&blobs, METHOD_HEAD, ref);
	if (!errand->force)
		server_run(&errand->server, &blobs);
	for (size_t i = 0; i < blobs.len; i++) {
		blobs.items[i].method = METHOD_PUT;
		if (blobs.items[i].answer != ANSWER_DONE)
			blobs.items[i].answer = ANSWER_NONE;
	}
	bool ok = server_run(&errand->server, &blobs);

	for (size_t i = 0; ok && i < parcels->len; i++)
		for (size_t cursor = 0;
		     (ref = record_next_blob(&parcels->items[i].entry.record, &cursor));)
			if (transfers_find_blob(&blobs, ref)->answer != ANSWER_DONE)
				parcels->items[i].problem =
					blob_strerror(transfers_find_blob(&blobs, ref)->error);
	transfers_free(&blobs);
	return ok;
}

static struct parcel *hint_parcel(struct parcels *hints, struct sha1 id)
{
	for (size_t i = 0; i < hints->len; i++)
		if (sha1_equal(hints->items[i].id, id))
			return &hints->items[i];
	VEC_ADD(hints)->id = id;
	return &hints->items[hints->len - 1];
}

/* Add a parcel for each hint of the entries. With merge, give it their alternatives. */
static void visit_hints(const struct parcels *entries, struct parcels *hints, bool merge)
{
	for (size_t i = 0; i < entries->len; i++) {
		struct wire in = { .rest = entries->items[i].entry.record.hints };
		struct span alternative;
		struct sha1 id;

		while (!entries->items[i].problem && hint_next(&in, &id, &alternative)) {
			struct parcel *hint = hint_parcel(hints, id);

			if (merge && hint_merge(&hint->entry.bytes, alternative))
				hint->problem = NULL;
		}
	}
}

/* What the remote has is kept, so that other machines' branches still hit. */
static void send_hints(struct errand *errand, const struct parcels *entries)
{
	struct parcels hints = { PAYLOAD_HINT };

	visit_hints(entries, &hints, false);
	if (parcels_fetch(errand, &hints)) {
		for (size_t i = 0; i < hints.len; i++)
			hints.items[i].problem = "";
		visit_hints(entries, &hints, true);
		parcels_send(errand, &hints);
	}
	parcels_finish(errand, &hints, false);
}

void push_entries(struct errand *errand, struct parcels *parcels)
{
	for (size_t i = 0; i < parcels->len; i++)
		load(errand->server.cache, &parcels->items[i]);
	if (send_blobs(errand, parcels) && parcels_send(errand, parcels))
		send_hints(errand, parcels);
}
