#include "key/memo.h"

#include "base/index.h"
#include "cache/note.h"

struct memo_row {
	struct xxh stamp, content;
};

struct memo {
	const struct memo_row *rows;
	size_t len, next;
	struct index index;
};

/* A list mostly comes in the order it had before, so the index is built only when it does not. */
static const struct memo_row *find(struct memo *memo, struct xxh stamp)
{
	if (memo->next < memo->len && xxh_equal(memo->rows[memo->next].stamp, stamp))
		return &memo->rows[memo->next++];
	index_reserve(&memo->index, memo->len);
	while (memo->index.len < memo->len)
		index_add(&memo->index, xxh_short(memo->rows[memo->index.len].stamp),
			  memo->index.len);
	struct index_probe probe = index_probe(&memo->index, xxh_short(stamp));

	while (index_next(&probe)) {
		if (xxh_equal(memo->rows[probe.position].stamp, stamp)) {
			memo->next = probe.position + 1;
			return &memo->rows[probe.position];
		}
	}
	return NULL;
}

bool memo_recall(struct cache *cache, struct sha1 id, struct file *files, size_t count)
{
	struct buf text = { 0 };
	bool all = true;

	note_read(cache, FOLDER_MEMO, id, &text);
	struct memo memo = { (const struct memo_row *)text.data,
			     .len = text.len / sizeof *memo.rows };

	for (size_t i = 0; i < count; i++) {
		if (!files[i].wanted || !files[i].settled)
			continue;
		const struct memo_row *row = find(&memo, stamp_id(&files[i].stamp));

		if (row) {
			files[i].hash = row->content;
			files[i].wanted = false;
			files[i].hashed = true;
		}
		all &= row != NULL;
	}
	index_free(&memo.index);
	buf_free(&text);
	return all;
}

void memo_store(struct cache *cache, struct sha1 id, const struct file *files, size_t count)
{
	struct buf text = { 0 };

	for (size_t i = 0; i < count; i++) {
		if (!files[i].settled || !files[i].hashed)
			continue;
		struct memo_row row = { stamp_id(&files[i].stamp), files[i].hash };

		buf_add(&text, &row, sizeof row);
	}
	if (text.len)
		note_write(cache, FOLDER_MEMO, id, buf_span(&text));
	buf_free(&text);
}

struct sha1 memo_id(const char *kind, const struct stamp *stamp)
{
	const uint64_t identity[] = { stamp->device, stamp->inode };

	return note_id(kind, (struct span){ (const char *)identity, sizeof identity });
}
