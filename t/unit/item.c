/* The items of a record: no list is accepted that could lead a restore astray. */
#include "base/mem.h"
#include "store/record.h"
#include "tap.h"

#include <stdlib.h>
#include <string.h>

/* Each item is a letter for its type and its path. */
static const struct {
	const char *items[4];
	const char *verdict, *what;
} lists[] = {
	{ .items = { "d", "da", "fa/b" }, .verdict = "sound", .what = "a tree" },
	{ .items = { "ra", "ra/b" }, .verdict = "sound", .what = "a removed directory" },
	{ .items = { "d", "fa", "fa" }, .verdict = "bad", .what = "a path that comes twice" },
	{ .items = { "d", "la", "fa/b" }, .verdict = "bad", .what = "a file below a link" },
	{ .items = { "d", "la", "fa/b/c" }, .verdict = "bad", .what = "a file far below a link" },
	{ .items = { "d", "fa", "ra/b" }, .verdict = "bad", .what = "a removal below a file" },
	{ .items = { "ra", "fa/b" }, .verdict = "bad", .what = "a file below a removal" },
	{ .items = { "d", "fa/b", "da" }, .verdict = "bad", .what = "a file before its directory" },
	{ .items = { "r" }, .verdict = "bad", .what = "the removal of an output itself" },
	{ .items = { "d", "f../a" }, .verdict = "bad", .what = "a path that climbs" },
	{ .items = { "d", "f/a" }, .verdict = "bad", .what = "an absolute path" },
};

static struct item item_for(const char *text, mode_t mode)
{
	static const char letters[] = "fdlr";

	return (struct item){ .type = (enum item_type)(ITEM_FILE +
						       (strchr(letters, *text) - letters)),
			      .path = text + 1,
			      .mode = mode,
			      .target = "elsewhere" };
}

static const char *judge(const char *const *texts, mode_t mode)
{
	struct items items = { 0 };
	struct buf bytes = { 0 };

	for (; *texts; texts++) {
		struct item item = item_for(*texts, mode);

		item_put(&bytes, &item, RECORD_VERSION);
	}
	struct wire in = { .rest = buf_span(&bytes) };

	while (wire_more(&in))
		item_take(&in, VEC_ADD(&items), RECORD_VERSION);
	bool sound = wire_done(&in) && items_form_trees(&items);

	free(items.items);
	buf_free(&bytes);
	return sound ? "sound" : "bad";
}

/* What comes back of a sparse item whose turn is 7. */
static const char *round_trip(const char *text, uint32_t version)
{
	struct item item = item_for(text, 0644), again = { 0 };
	struct buf bytes = { 0 };

	item.turn = 7;
	item.sparse = true;
	item_put(&bytes, &item, version);

	struct wire in = { .rest = buf_span(&bytes) };

	item_take(&in, &again, version);
	buf_free(&bytes);
	if (!wire_done(&in))
		return "bad";
	return again.turn == 7 && again.sparse ? "kept" : "dropped";
}

int main(void)
{
	char deep[5000] = "f";

	for (size_t i = 0; i < COUNT(lists); i++)
		is(judge(lists[i].items, 0755), lists[i].verdict, lists[i].what);
	is(judge(lists[0].items, 04755), "bad", "a setuid mode");
	memset(deep + 1, 'x', 4096);
	is(judge((const char *const[]){ deep, NULL }, 0755), "bad", "a path of 4096 bytes");
	is(round_trip("fa", 3), "kept", "a turn and holes in version 3");
	is(round_trip("fa", 2), "dropped", "a turn and holes in version 2");
	is(round_trip("da", 3), "bad", "a directory with holes");
	return finish();
}
