/* The state of xargs-cached: what decodes can be used, and written so that it decodes again. */
#include "../../cmd/xargs-cached/ledger.h"
#include "../../cmd/xargs-cached/table.h"
#include "fuzz.h"

static void fuzz_ledger(struct span input)
{
	struct ledger ledger = { 0 }, again = { 0 };
	struct buf bytes = { 0 };

	if (ledger_merge(&ledger, input)) {
		ledger_encode(&bytes, &ledger);
		REQUIRE(ledger_merge(&again, buf_span(&bytes)));
	}
	ledger_free(&ledger);
	ledger_free(&again);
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
	fuzz_ledger(input);
	table_free(&table);
	table_free(&again);
	buf_free(&bytes);
}
