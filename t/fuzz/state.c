/* The state of xargs-cached: what decodes can be used, and written so that it decodes again. */
#include "../../cmd/xargs-cached/pass_table.h"
#include "../../cmd/xargs-cached/table.h"
#include "fuzz.h"

static void fuzz_pass_table(struct span input)
{
	struct pass_table table = { 0 }, again = { 0 };
	struct buf bytes = { 0 };

	if (pass_table_merge(&table, input)) {
		pass_table_encode(&bytes, &table);
		REQUIRE(pass_table_merge(&again, buf_span(&bytes)));
	}
	pass_table_free(&table);
	pass_table_free(&again);
	buf_free(&bytes);
}

static void fuzz(struct span input)
{
	struct table table = { 0 }, again = { 0 };
	struct buf bytes = { 0 };

	if (table_decode(&table, input)) {
		size_t slot = table_make_slot(&table, xxh_of(input));

		row_set_check_state(table_update(&table, &(struct row){ .path = "a" }), slot,
				    CHECK_PASSED);
		table_encode(&bytes, &table);
		REQUIRE(table_decode(&again, buf_span(&bytes)) && table_row(&again, "a"));
	}
	fuzz_pass_table(input);
	table_free(&table);
	table_free(&again);
	buf_free(&bytes);
}
