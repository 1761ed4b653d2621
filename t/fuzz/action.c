/* A remote's record: what decodes survives encoding, and is never authentic by chance. */
#include "../../cmd/gts-cache-remote/payload.h"
#include "fuzz.h"

static void fuzz(struct span input)
{
	struct action action, again;
	struct buf bytes = { 0 };

	if (!action_decode(&action, input))
		return;
	action_encode(&bytes, &action, NULL);
	REQUIRE(action_decode(&again, buf_span(&bytes)) &&
		sha256_equal(again.payload, action.payload) && again.size == action.size);
	REQUIRE(!action_is_authentic(&action, action.payload, span_of("secret")));
	buf_free(&bytes);
}
