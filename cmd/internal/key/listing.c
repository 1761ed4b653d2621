#include "key/listing.h"

#include "base/atomic_file.h"
#include "base/path.h"
#include "base/wire.h"

#include <stdlib.h>

void listing_add(struct listing *listing, const struct strvec *excludes, const char *dir,
		 struct dir_item item)
{
	char *path = excludes->len ? path_join(dir, item.name) : NULL;
	bool left_out = item.type == FILE_MISSING || atomic_file_is_temporary(item.name) ||
			(path && path_excluded(excludes, path, item.name));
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
