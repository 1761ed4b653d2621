#include "key/listing.h"

#include "base/atomic_file.h"
#include "base/path.h"
#include "base/wire.h"
#include "base/words.h"

#include <stdlib.h>
#include <string.h>

bool listing_is_tool_cache(const char *name)
{
	return words_match("__pycache__ .pytest_cache .mypy_cache .ruff_cache .hypothesis "
			   ".eslintcache .stylelintcache",
			   name);
}

static bool concerns(enum input_aspect aspect, struct dir_item item)
{
	if (item.type == FILE_MISSING || atomic_file_is_temporary(item.name))
		return false;
	if (aspect != ASPECT_LIST && listing_is_tool_cache(item.name))
		return false;
	return aspect != ASPECT_MODULES ||
	       words_match("*.py *.pyc *.so *.pth *-info *.egg*", item.name) ||
	       (item.type != FILE_REGULAR && !strchr(item.name, '.'));
}

void listing_add(struct listing *listing, struct dir_item item)
{
	char *path = listing->excludes->len ? path_join(listing->dir, item.name) : NULL;
	bool left_out = !concerns(listing->aspect, item) ||
			(path && path_excluded(listing->excludes, path, item.name));
	struct buf text = { 0 };

	free(path);
	if (left_out)
		return;
	wire_put_u8(&text, (uint8_t)item.type);
	buf_add_string(&text, item.name);
	struct xxh hash = xxh_of(buf_span(&text));

	for (size_t i = 0; i < sizeof hash.bytes; i++)
		listing->sum.bytes[i] ^= hash.bytes[i];
	buf_free(&text);
}

void listing_describe(struct buf *state, const struct listing *listing)
{
	buf_format(state, "names %s", xxh_hex(listing->sum).text);
}
