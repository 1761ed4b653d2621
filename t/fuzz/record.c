/* The body of an entry: what decodes is safe to restore, and encodes to the same bytes. */
#include "store/record.h"
#include "fuzz.h"
#include "store/pairs.h"

#include <string.h>

static void fuzz(struct span input)
{
	struct buf body = { 0 }, again = { 0 }, text = { 0 };
	struct record record;

	/* A right prefix is supplied, or most inputs would get no further. */
	buf_add_string(&body, "\x87GTSRUN\n");
	wire_put_u32(&body, RECORD_VERSION);
	wire_put_u64(&body, RECORD_PREFIX + input.len);
	buf_add_span(&body, input);
	if (record_decode(&record, buf_span(&body))) {
		record_encode(&again, &record);
		REQUIRE(span_equal(buf_span(&again), buf_span(&body)));
		pairs_json(&text, record.pairs);
		record_command_line(&text, &record);
		for (size_t i = 0; i < record.items.len; i++) {
			buf_set(&text, "x/%s/", record.items.items[i].path);
			REQUIRE(!strstr(text.data, "/../") && record.items.items[i].path[0] != '/');
		}
	}
	record_free(&record);
	buf_free(&body);
	buf_free(&again);
	buf_free(&text);
}
