#include "run/execute.h"

#include "base/dir.h"
#include "base/path.h"

#include <fcntl.h>
#include <inttypes.h>
#include <string.h>

/* Bytes in memory, or else in a blob. */
struct source {
	struct span bytes;
	struct blob *blob;
	char room[4 * KIB];
};

/* The next byte, or -1 at the end. */
static int next_byte(struct source *source)
{
	if (!source->bytes.len && source->blob) {
		ssize_t got = blob_read(source->blob, source->room, sizeof source->room);

		source->bytes = span_from(source->room, (size_t)LARGER(got, 0));
	}
	if (!source->bytes.len)
		return -1;
	source->bytes.len--;
	return (uint8_t)*source->bytes.data++;
}

static bool same_bytes(const char *name, struct source *stored, struct source *real,
		       struct buf *difference)
{
	for (uint64_t offset = 1, line = 1;; offset++) {
		int byte = next_byte(stored);

		if (byte != next_byte(real))
			return buf_fail(difference, "%s differs at byte %" PRIu64 ", line %" PRIu64,
					name, offset, line);
		if (byte < 0)
			return true;
		line += byte == '\n';
	}
}

static bool same_stream(struct match *match, struct capture *capture, enum stream_id id,
			struct buf *difference)
{
	const struct record_stream *stream = &match->entry.record.streams[id];
	struct source stored = { .bytes = stream->is_blob ? span_of("") : stream->bytes,
				 .blob = stream->is_blob ? &match->streams[id] : NULL };
	struct blob view;
	bool is_blob = capture_view(capture, id, &view);
	struct source real = { .bytes = is_blob ? span_of("")
						: buf_span(&capture->streams[id].bytes),
			       .blob = is_blob ? &view : NULL };

	if (stored.blob)
		blob_rewind(stored.blob);
	return same_bytes(id == STREAM_OUT ? "standard output" : "standard error", &stored, &real,
			  difference);
}

static bool same_content(const struct plan *plan, size_t at, const char *name,
			 struct buf *difference)
{
	const struct buf *rewritten = &plan->rewritten[at];
	struct blob blob = { .fd = -1 }, file = { .fd = io_open(AT_FDCWD, plan->now.items[at].path,
								O_RDONLY | O_NONBLOCK),
						  .ref.size = BLOB_ANY_SIZE };
	struct source stored = { .bytes = buf_span(rewritten),
				 .blob = rewritten->data ? NULL : &blob },
		      real = { .blob = &file };
	bool same = (rewritten->data ||
		     blob_open(&blob, plan->cache, &plan->record->items.items[at].blob) ||
		     buf_fail(difference, "%s: its blob is lost", name)) &&
		    same_bytes(name, &stored, &real, difference);

	blob_close(&blob);
	blob_close(&file);
	return same;
}

static bool same_item(const struct plan *plan, size_t at, struct buf *difference)
{
	static const enum file_type types[] = { [ITEM_FILE] = FILE_REGULAR,
						[ITEM_DIRECTORY] = FILE_DIRECTORY,
						[ITEM_LINK] = FILE_LINK,
						[ITEM_REMOVED] = FILE_MISSING };
	const struct item *item = &plan->record->items.items[at];
	struct file now = { .path = plan->now.items[at].path, .no_follow = !item->through_link };
	const char *below = path_within(plan->layout->workspace.cwd, now.path),
		   *name = below ? below : now.path;

	file_examine(&now, false);
	if (now.type != types[item->type]) {
		if (now.type == FILE_MISSING)
			return buf_fail(difference, "%s was not made", name);
		if (item->type == ITEM_REMOVED)
			return buf_fail(difference, "%s was not removed", name);
		return buf_fail(difference, "%s is of another type", name);
	}
	if (item->type == ITEM_LINK && !dir_link_is(now.path, item->target))
		return buf_fail(difference, "%s leads elsewhere", name);
	if (item->type == ITEM_FILE &&
	    (now.mode ^ item->mode) & (plan_is_traced(plan, item) ? 0555 : S_IXUSR))
		return buf_fail(difference, "%s has another mode", name);
	return item->type != ITEM_FILE || same_content(plan, at, name, difference);
}

static bool has_no_more(const struct record *record, const struct collection *collection,
			struct buf *difference)
{
	struct index index = { 0 };
	bool known = true;

	for (size_t i = 0; i < record->items.len; i++)
		index_add(&index,
			  xxh_string(record->items.items[i].path) + record->items.items[i].slot, i);
	for (size_t i = 0; known && i < collection->items.len; i++) {
		const struct item *item = &collection->items.items[i];
		struct index_probe probe = index_probe(&index, xxh_string(item->path) + item->slot);

		known = item->untouched || item->type == ITEM_DIRECTORY;
		while (!known && index_next(&probe))
			known = strcmp(record->items.items[probe.position].path, item->path) == 0;
		if (!known)
			buf_set(difference, "%s was %s too", collection->sources.items[i].path,
				item->type == ITEM_REMOVED ? "removed" : "made");
	}
	index_free(&index);
	return known;
}

bool audit_agrees(struct match *match, struct recording *recording, struct buf *difference)
{
	const struct record *record = &match->entry.record;

	if (recording->ending.status != record->status)
		return buf_fail(difference, "the status is %d, and was %d",
				recording->ending.status, record->status);
	if (!same_stream(match, &recording->capture, STREAM_OUT, difference))
		return false;
	/* A run that was in doubt may log the time, and never promised the same standard error. */
	if (record->agreement.standing == STANDING_CERTAIN &&
	    !same_stream(match, &recording->capture, STREAM_ERR, difference))
		return false;
	for (size_t i = 0; i < record->items.len; i++)
		if (!same_item(&match->plan, i, difference))
			return false;
	return has_no_more(record, &recording->collection, difference);
}

void audit_withdraw(struct cache *cache, struct remote *remote, const struct entry *entry)
{
	entry_disprove(cache, entry);
	remote_call_one(remote, cache, REMOTE_WITHDRAW, entry->id.key);
}
