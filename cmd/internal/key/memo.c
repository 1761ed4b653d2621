#include "key/memo.h"

#include "store/finder.h"
#include "store/note.h"

struct memo_row {
	struct xxh stamp, content;
};

struct memo {
	struct finder finder;
	const struct memo_row *rows;
};

static struct span stamp_at(const struct finder *finder, size_t position)
{
	return SUM_SPAN(((const struct memo *)finder)->rows[position].stamp);
}

bool memo_recall(struct cache *cache, struct gts_sum id, struct file *files, size_t count)
{
	struct buf text = { 0 };
	bool all = true;

	note_read(cache, FOLDER_MEMO, id, &text);
	struct memo memo = { .rows = (const struct memo_row *)text.data };
	size_t len = text.len / sizeof *memo.rows;

	for (size_t i = 0; i < count; i++) {
		if (!files[i].wanted || !files[i].settled)
			continue;
		struct xxh stamp = stamp_id(&files[i].stamp);
		size_t at = finder_find(&memo.finder, stamp_at, len, SUM_SPAN(stamp));

		if (at < len) {
			files[i].hash = memo.rows[at].content;
			files[i].wanted = false;
			files[i].hashed = true;
		}
		all &= at < len;
	}
	finder_free(&memo.finder);
	buf_free(&text);
	return all;
}

void memo_store(struct cache *cache, struct gts_sum id, const struct file *files, size_t count)
{
	struct buf text = { 0 };

	for (size_t i = 0; i < count; i++) {
		if (!files[i].settled || !files[i].hashed)
			continue;
		struct memo_row row = { .stamp = stamp_id(&files[i].stamp),
					.content = files[i].hash };

		buf_add(&text, &row, sizeof row);
	}
	if (text.len)
		note_write(cache, FOLDER_MEMO, id, buf_span(&text));
	buf_free(&text);
}

struct gts_sum memo_id(const char *kind, const struct stamp *stamp)
{
	const uint64_t identity[] = { stamp->device, stamp->inode };

	return note_id(kind, span_from((const char *)identity, sizeof identity));
}
