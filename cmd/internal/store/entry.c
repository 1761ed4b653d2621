#include "store/entry.h"

#include "store/note.h"

#include <errno.h>

/* Beyond this, a file is verified before it is read into memory, and only if it is ours. */
#define SMALL_ENTRY MIB

static void take_info(struct entry *entry, const struct gts_info *info)
{
	entry->id = info->id;
	entry->body_sum = info->body_sum;
	entry->size = info->file_size;
	entry->body_size = info->body_size;
	entry->modified = info->modified;
	entry->used = info->used;
}

static enum entry_state state_after(enum gts_result failure)
{
	if (failure == GTS_ABSENT)
		return errno == ENOENT ? ENTRY_ABSENT : ENTRY_DAMAGED;
	return errno == EFBIG ? ENTRY_DAMAGED : ENTRY_UNREADABLE;
}

static enum entry_state state_of(enum record_form form)
{
	static const enum entry_state states[] = { [FORM_OURS] = ENTRY_OURS,
						   [FORM_FOREIGN] = ENTRY_FOREIGN,
						   [FORM_UNKNOWN] = ENTRY_UNKNOWN,
						   [FORM_BROKEN] = ENTRY_DAMAGED };

	return states[form];
}

static struct span body_of(const struct entry *entry)
{
	return span_after(buf_span(&entry->bytes), (size_t)(entry->size - entry->body_size));
}

static enum entry_state decode(struct entry *entry)
{
	enum entry_state state = state_of(record_form(body_of(entry), entry->body_size));

	if (state != ENTRY_OURS || record_decode(&entry->record, body_of(entry)))
		return state;
	record_free(&entry->record);
	return ENTRY_DAMAGED;
}

static enum entry_state load(struct cache *cache, struct gts_sum key, size_t limit,
			     struct entry *entry)
{
	struct gts_info info = { .id.key = key };

	*entry = (struct entry){ 0 };
	errno = ENOENT;

	enum gts_result result = cache->directory ? gts_entry_load(cache->directory, key, limit,
								   &entry->bytes.data, &info)
						  : GTS_ABSENT;

	take_info(entry, &info);
	if (result != GTS_OK)
		return entry->state = state_after(result);
	entry->bytes.len = (size_t)info.file_size;
	entry->bytes.cap = entry->bytes.len + 1;
	return entry->state = decode(entry);
}

enum entry_state entry_read(struct cache *cache, struct gts_sum key, struct entry *entry)
{
	return load(cache, key, RECORD_LIMIT + KIB, entry);
}

enum entry_state entry_inspect(struct cache *cache, struct gts_sum key, struct entry *entry)
{
	char prefix[RECORD_PREFIX];
	struct gts_entry *opened;
	struct gts_info info = { .id.key = key };
	size_t got = 0;

	if (load(cache, key, SMALL_ENTRY, entry) != ENTRY_DAMAGED || entry->size <= SMALL_ENTRY)
		return entry->state;

	enum gts_result result = gts_entry_open(cache->directory, key, &opened, &info);

	if (result == GTS_OK)
		result = gts_entry_read(opened, prefix, sizeof prefix, &got);
	gts_entry_close(opened);
	take_info(entry, &info);
	entry->state = result == GTS_OK
			       ? state_of(record_form(span_from(prefix, got), info.body_size))
			       : state_after(result);
	return entry->state == ENTRY_OURS ? entry_read(cache, key, entry) : entry->state;
}

bool entry_check_bytes(struct entry *entry, struct gts_sum key)
{
	struct gts_info info;
	enum gts_result result = gts_entry_check(entry->bytes.data, entry->bytes.len, key, &info);

	take_info(entry, &info);
	entry->state = result == GTS_OK ? decode(entry) : ENTRY_DAMAGED;
	return entry->state == ENTRY_OURS;
}

void entry_free(struct entry *entry)
{
	record_free(&entry->record);
	buf_free(&entry->bytes);
	entry->state = ENTRY_ABSENT;
}

static bool write_body(struct cache *cache, const struct gts_id *id, struct span body)
{
	struct gts_writer *writer;

	if (cache_make_folder(cache, FOLDER_TMP) < 0 ||
	    gts_writer_open(cache->directory, id, &writer) != GTS_OK)
		return false;
	gts_writer_write(writer, body.data, body.len);
	if (gts_writer_commit(writer) != GTS_OK)
		return false;
	cache->grown += 3 * sizeof id->key + body.len;
	return true;
}

bool entry_write(struct cache *cache, const struct gts_id *id, const struct record *record)
{
	struct buf body = { 0 };
	struct record again;

	record_encode(&body, record);
	errno = body.len > RECORD_LIMIT ? EFBIG : EINVAL;

	bool ok = record_decode(&again, buf_span(&body)) && write_body(cache, id, buf_span(&body));

	record_free(&again);
	buf_free(&body);
	return ok;
}

bool entry_install(struct cache *cache, const struct entry *entry)
{
	return write_body(cache, &entry->id, body_of(entry));
}

bool entry_remove(struct cache *cache, struct gts_sum key)
{
	return cache->directory && gts_cache_remove(cache->directory, key) == GTS_OK;
}

static void put_result(struct buf *out, const struct record *record)
{
	wire_put_u8(out, record->status);
	for (size_t i = 0; i < STREAM_COUNT; i++) {
		const struct record_stream *stream = &record->streams[i];

		wire_put_bytes(out, stream->is_blob ? SUM_SPAN(stream->blob.name) : stream->bytes);
	}
	for (size_t i = 0; i < record->items.len; i++) {
		const struct item *item = &record->items.items[i];

		wire_put_u8(out, (uint8_t)item->type);
		wire_put_u32(out, item->slot);
		wire_put_string(out, item->path);
		wire_put_u32(out, item->mode);
		if (item->type == ITEM_FILE)
			buf_add_span(out, SUM_SPAN(item->blob.name));
		if (item->type == ITEM_LINK)
			wire_put_string(out, item->target);
	}
}

/*
 * The note is named by the key and the result. The sum of the body would not do, since that covers
 * the time of the run, and another machine may have stored the same wrong result at another time.
 */
static struct gts_sum disproof_id(const struct entry *entry)
{
	struct buf subject = { 0 };

	buf_add_span(&subject, SUM_SPAN(entry->id.key));
	put_result(&subject, &entry->record);

	struct gts_sum id = note_id("disproved", buf_span(&subject));

	buf_free(&subject);
	return id;
}

void entry_disprove(struct cache *cache, const struct entry *entry)
{
	note_write(cache, FOLDER_HINTS, disproof_id(entry), span_of(""));
	entry_remove(cache, entry->id.key);
}

bool entry_is_disproved(struct cache *cache, const struct entry *entry)
{
	struct buf text = { 0 };
	bool found = note_read(cache, FOLDER_HINTS, disproof_id(entry), &text);

	buf_free(&text);
	return found;
}

bool entry_is_sound(const struct entry *entry)
{
	return entry->state >= ENTRY_FOREIGN;
}

nanos entry_time(const struct entry *entry)
{
	return entry->state == ENTRY_OURS ? SMALLER(entry->record.time, entry->modified)
					  : entry->modified;
}

bool entry_expired(const struct entry *entry, nanos limit)
{
	if (limit == FOREVER)
		return false;
	nanos now = clock_now();

	return LARGER(entry->record.time, entry->modified) > now ||
	       now - entry_time(entry) >= limit;
}

const char *entry_type_name(const struct entry *entry)
{
	if (entry->state == ENTRY_OURS)
		return record_type_name(entry->record.type);
	return entry->state == ENTRY_FOREIGN ? "foreign" : "unknown";
}
