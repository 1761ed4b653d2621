#include "parcel.h"

#include "base/diag.h"

#include <stdlib.h>

const char parcel_absent[] = "not on the remote";

static const char *problem_of(const struct transfer *transfer)
{
	if (transfer->answer == ANSWER_DONE)
		return NULL;
	return transfer->answer == ANSWER_WRONG ? "damaged on the remote" : parcel_absent;
}

static const char *read_action(const struct errand *errand, const struct transfer *got,
			       struct action *action)
{
	if (problem_of(got))
		return problem_of(got);
	if (!action_decode(action, buf_span(&got->bytes)))
		return "the remote's record is malformed";
	if (errand->secret.len &&
	    !action_is_authentic(action, got->ref.name, buf_span(&errand->secret)))
		return action->is_signed ? "the remote's record has a bad signature"
					 : "the remote's record is not signed";
	return NULL;
}

bool parcels_fetch(struct errand *errand, struct parcels *parcels)
{
	struct transfers actions = { 0 }, payloads = { 0 };

	for (size_t i = 0; i < parcels->len; i++)
		transfers_add(&actions, METHOD_GET, AREA_AC,
			      action_name(parcels->kind, parcels->items[i].id), ACTION_LIMIT);
	server_run(&errand->server, &actions);
	for (size_t i = 0; i < parcels->len; i++) {
		struct action action;

		parcels->items[i].problem = read_action(errand, &actions.items[i], &action);
		if (!parcels->items[i].problem)
			transfers_add(&payloads, METHOD_GET, AREA_CAS, action.payload, action.size);
	}
	bool ok = server_run(&errand->server, &payloads);

	for (size_t i = 0, at = 0; i < parcels->len; i++) {
		struct parcel *parcel = &parcels->items[i];
		struct transfer *got = parcel->problem ? NULL : &payloads.items[at++];

		if (got && !(parcel->problem = problem_of(got))) {
			parcel->entry.bytes = got->bytes;
			got->bytes = (struct buf){ 0 };
		}
	}
	transfers_free(&actions);
	transfers_free(&payloads);
	return ok;
}

bool parcels_send(struct errand *errand, const struct parcels *parcels)
{
	struct transfers payloads = { 0 }, actions = { 0 };

	for (size_t i = 0; i < parcels->len; i++) {
		const struct parcel *parcel = &parcels->items[i];
		struct sha256 name = action_name(parcels->kind, parcel->id);
		struct action action =
			action_for(name, buf_span(&parcel->entry.bytes), buf_span(&errand->secret));

		if (parcel->problem)
			continue;
		buf_add_span(
			&transfers_add(&payloads, METHOD_PUT, AREA_CAS, action.payload, 0)->bytes,
			buf_span(&parcel->entry.bytes));
		action_encode(&transfers_add(&actions, METHOD_PUT, AREA_AC, name, 0)->bytes,
			      &action,
			      parcels->kind == PAYLOAD_ENTRY ? &parcel->entry.record : NULL);
	}
	bool ok = server_run(&errand->server, &payloads) && server_run(&errand->server, &actions);

	transfers_free(&payloads);
	transfers_free(&actions);
	return ok;
}

void parcels_finish(struct errand *errand, struct parcels *parcels, bool report)
{
	for (size_t i = 0; i < parcels->len; i++) {
		struct parcel *parcel = &parcels->items[i];

		if (report && parcel->problem && *parcel->problem && !errand->server.fault.len) {
			if (parcel->problem != parcel_absent || !errand->quiet)
				diag("%s: %s", sha1_hex(parcel->id).text, parcel->problem);
			errand->status = LARGER(errand->status, STATUS_NO);
		}
		entry_free(&parcel->entry);
	}
	free(parcels->items);
	*parcels = (struct parcels){ parcels->kind };
}
