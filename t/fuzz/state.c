/* The passes of xargs-cached: what decodes can be written so that it decodes again. */
#include "../../cmd/xargs-cached/passes.h"
#include "fuzz.h"

static void fuzz(struct span input)
{
	struct pass_table table = { 0 }, again = { 0 };
	struct wire head = { .rest = input };
	struct buf bytes = { 0 };
	struct xxh first_tool = { 0 };

	/* The table of a project names its first tool after a time. */
	wire_u64(&head);
	wire_copy(&head, first_tool.bytes, sizeof first_tool.bytes);
	if (pass_table_merge(&table, input) ||
	    pass_table_merge_project(&table, input, first_tool)) {
		pass_table_encode(&bytes, &table);
		REQUIRE(pass_table_merge(&again, buf_span(&bytes)));
	}
	pass_table_free(&table);
	pass_table_free(&again);
	buf_free(&bytes);
}
