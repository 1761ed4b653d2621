#include "payload.h"

#include "base/diag.h"

#include <stdlib.h>

const char payload_absent[] = "not on the remote";

const char payload_refused[] = "refused by the remote, as too large";

const char payload_disproved[] = "an audit has shown the remote's entry to be wrong";

/*
 * Not every server can delete, so an entry is withdrawn by putting this payload in its place. It is
 * signed like any other, and no entry begins so.
 */
#define WITHDRAWN "gts-cache: withdrawn\n"

static const char *problem_of(const struct transfer *transfer)
{
	if (transfer->answer == ANSWER_DONE)
		return NULL;
	return transfer->answer == ANSWER_WRONG ? "damaged on the remote" : payload_absent;
}

static const char *read_action(const struct session *session, const struct transfer *got,
			       struct action *action)
{
	if (problem_of(got))
		return problem_of(got);
	if (!action_decode(action, buf_span(&got->bytes)))
		return "the remote's record is malformed";
	if (session->secret.len &&
	    !action_is_authentic(action, got->ref.name, buf_span(&session->secret)))
		return action->is_signed ? "the remote's record has a bad signature"
					 : "the remote's record is not signed";
	return NULL;
}

static void take_body(struct payload *payload, struct transfer *got)
{
	payload->problem = problem_of(got);
	if (!payload->problem && span_equal(buf_span(&got->bytes), span_of(WITHDRAWN)))
		payload->problem = payload_absent;
	if (payload->problem)
		return;
	payload->entry.bytes = got->bytes;
	got->bytes = (struct buf){ 0 };
}

bool payloads_fetch(struct session *session, struct payloads *payloads)
{
	struct transfers actions = { 0 }, bodies = { 0 };

	for (size_t i = 0; i < payloads->len; i++)
		transfers_add(&actions, METHOD_GET, AREA_AC,
			      action_name(payloads->kind, payloads->items[i].id), ACTION_LIMIT);
	backend_run(&session->server, &actions);
	for (size_t i = 0; i < payloads->len; i++) {
		struct action action;

		payloads->items[i].problem = read_action(session, &actions.items[i], &action);
		if (!payloads->items[i].problem)
			transfers_add(&bodies, METHOD_GET, AREA_CAS, action.payload, action.size);
	}
	bool ok = backend_run(&session->server, &bodies);

	for (size_t i = 0, at = 0; i < payloads->len; i++) {
		struct payload *payload = &payloads->items[i];
		struct transfer *got = payload->problem ? NULL : &bodies.items[at++];

		if (got)
			take_body(payload, got);
	}
	transfers_free(&actions);
	transfers_free(&bodies);
	return ok;
}

static void add_action(const struct session *session, struct transfers *actions,
		       enum payload_kind kind, const struct payload *payload)
{
	struct sha256 name = action_name(kind, payload->id);
	struct action action =
		action_for(name, buf_span(&payload->entry.bytes), buf_span(&session->secret));

	action_encode(&transfers_add(actions, METHOD_PUT, AREA_AC, name, 0)->bytes, &action,
		      kind == PAYLOAD_ENTRY ? &payload->entry.record : NULL);
}

bool payloads_send(struct session *session, struct payloads *payloads)
{
	struct transfers bodies = { 0 }, actions = { 0 };

	for (size_t i = 0; i < payloads->len; i++) {
		struct span bytes = buf_span(&payloads->items[i].entry.bytes);

		if (!payloads->items[i].problem)
			buf_add_span(
				&transfers_add(&bodies, METHOD_PUT, AREA_CAS, sha256_of(bytes), 0)
					 ->bytes,
				bytes);
	}

	bool ok = backend_run(&session->server, &bodies);

	for (size_t i = 0, at = 0; ok && i < payloads->len; i++) {
		struct payload *payload = &payloads->items[i];

		if (!payload->problem && bodies.items[at++].answer == ANSWER_REFUSED)
			payload->problem = payload_refused;
		if (!payload->problem)
			add_action(session, &actions, payloads->kind, payload);
	}
	if (ok)
		ok = backend_run(&session->server, &actions);
	transfers_free(&bodies);
	transfers_free(&actions);
	return ok;
}

void payload_withdraw(struct payload *payload)
{
	entry_free(&payload->entry);
	buf_add_string(&payload->entry.bytes, WITHDRAWN);
}

void payloads_finish(struct session *session, struct payloads *payloads, bool report)
{
	for (size_t i = 0; i < payloads->len; i++) {
		struct payload *payload = &payloads->items[i];

		if (report && payload->problem && *payload->problem && !session->server.fault.len) {
			bool is_miss = payload->problem == payload_absent ||
				       payload->problem == payload_disproved;

			if (!is_miss || !session->quiet)
				diag("%s: %s", gts_sum_hex(payload->id).text, payload->problem);
			if (session->status == STATUS_OK)
				session->status = STATUS_NO;
		}
		entry_free(&payload->entry);
	}
	free(payloads->items);
	*payloads = (struct payloads){ .kind = payloads->kind };
}
