#include "store/hint.h"

#include "base/io.h"
#include "store/lock.h"
#include "store/note.h"
#include "store/pairs.h"

#include <fcntl.h>
#include <string.h>
#include <sys/file.h>

bool hint_merge(struct buf *list, struct span alternative)
{
	struct wire in = { .rest = buf_span(list) };
	struct buf merged = { 0 };

	wire_put_bytes(&merged, alternative);
	for (size_t count = 1; count < HINT_ALTERNATIVES && wire_more(&in);) {
		struct span old = wire_bytes(&in);

		if (!in.bad && !span_equal(old, alternative)) {
			wire_put_bytes(&merged, old);
			count++;
		}
	}
	bool changed = !span_equal(buf_span(list), buf_span(&merged));

	buf_free(list);
	*list = merged;
	return changed;
}

void hint_add(struct cache *cache, struct gts_sum id, struct span alternative)
{
	int folder = cache_make_folder(cache, FOLDER_HINTS);
	int guard = folder < 0 ? -1 : io_open(folder, ".", O_RDONLY);
	struct buf list = { 0 };

	if (guard < 0)
		return;
	lock_file(guard, LOCK_EX, SECOND / 10);
	note_read(cache, FOLDER_HINTS, id, &list);
	if (hint_merge(&list, alternative))
		note_write(cache, FOLDER_HINTS, id, buf_span(&list));
	buf_free(&list);
	io_close(&guard);
}

bool hint_next(struct wire *hints, struct gts_sum *id, struct span *alternative)
{
	struct pair hint;

	if (!pairs_next(hints, &hint) || hint.name.len != sizeof id->bytes)
		return false;
	memcpy(id->bytes, hint.name.data, sizeof id->bytes);
	*alternative = hint.value;
	return true;
}

void hint_add_all(struct cache *cache, struct span hints)
{
	struct wire in = { .rest = hints };
	struct span alternative;
	struct gts_sum id;

	while (hint_next(&in, &id, &alternative))
		hint_add(cache, id, alternative);
}
