#include "cache/entry.h"

#include "base/io.h"

#include <errno.h>
#include <sys/stat.h>

struct summer {
	struct sink sink;
	struct sha_state state;
};

struct entry_id entry_id_of(struct sha1 input_sum, struct sha1 data_sum)
{
	struct sha_state state;

	sha1_begin(&state);
	sha_add(&state, SUM_SPAN(input_sum));
	sha_add(&state, SUM_SPAN(data_sum));
	return (struct entry_id){ input_sum, data_sum, sha1_end(&state) };
}

/* Extend what has been read of the file to its first size bytes, or fewer if it has shrunk. */
static bool read_up_to(int fd, struct buf *bytes, uint64_t size)
{
	size_t more = (size_t)size - bytes->len;
	if (!buf_try_reserve(bytes, more))
		return false;
	ssize_t got = io_read_at(fd, bytes->data + bytes->len, more, bytes->len);

	if (got >= 0)
		buf_resize(bytes, bytes->len + (size_t)got);
	return got >= 0;
}

static bool header_fits(struct entry *entry, struct sha1 key)
{
	struct wire in = { .rest = buf_span(&entry->bytes) };
	struct sha1 input_sum, data_sum;

	wire_copy(&in, input_sum.bytes, sizeof input_sum.bytes);
	wire_copy(&in, data_sum.bytes, sizeof data_sum.bytes);
	wire_copy(&in, entry->body_sum.bytes, sizeof entry->body_sum.bytes);
	entry->id = entry_id_of(input_sum, data_sum);
	return !in.bad && sha1_equal(entry->id.key, key);
}

static bool add_to_sum(struct sink *sink, struct span bytes)
{
	sha_add(&((struct summer *)sink)->state, bytes);
	return true;
}

/* A body that we do not decode may be of any size, so it is checked without being kept. */
static enum entry_state check_opaque(int fd, const struct entry *entry, enum entry_state sound)
{
	struct summer summer = { .sink = { add_to_sum } };

	sha1_begin(&summer.state);
	bool got = io_pour(fd, ENTRY_HEADER, &summer.sink);
	struct sha1 sum = sha1_end(&summer.state);

	if (!got)
		return ENTRY_UNREADABLE;
	return sha1_equal(sum, entry->body_sum) ? sound : ENTRY_DAMAGED;
}

bool entry_check_bytes(struct entry *entry, struct sha1 key)
{
	struct span body =
		span_after(buf_span(&entry->bytes), SMALLER(entry->bytes.len, ENTRY_HEADER));
	bool ours = header_fits(entry, key) && sha1_equal(sha1_of(body), entry->body_sum) &&
		    record_decode(&entry->record, body);

	if (!ours)
		record_free(&entry->record);
	entry->state = ours ? ENTRY_OURS : ENTRY_DAMAGED;
	return ours;
}

static enum entry_state check(int fd, struct sha1 key, struct entry *entry)
{
	struct stat st;

	if (fstat(fd, &st) != 0)
		return ENTRY_UNREADABLE;
	entry->size = (uint64_t)st.st_size;
	entry->modified = clock_from(st.st_mtim);
	entry->used = LARGER(clock_from(st.st_atim), entry->modified);
	if (!S_ISREG(st.st_mode))
		return ENTRY_DAMAGED;
	if (!read_up_to(fd, &entry->bytes, SMALLER(entry->size, IO_CHUNK)))
		return ENTRY_UNREADABLE;
	if (!header_fits(entry, key))
		return ENTRY_DAMAGED;
	switch (record_form(span_after(buf_span(&entry->bytes), ENTRY_HEADER),
			    entry->size - ENTRY_HEADER)) {
	case FORM_OURS:
		if (!read_up_to(fd, &entry->bytes, entry->size))
			return ENTRY_UNREADABLE;
		return entry_check_bytes(entry, key) ? ENTRY_OURS : ENTRY_DAMAGED;
	case FORM_FOREIGN:
		return check_opaque(fd, entry, ENTRY_FOREIGN);
	case FORM_UNKNOWN:
		return check_opaque(fd, entry, ENTRY_UNKNOWN);
	default:
		return ENTRY_DAMAGED;
	}
}

enum entry_state entry_read(struct cache *cache, struct sha1 key, struct entry *entry)
{
	int fd = cache_open_file(cache, FOLDER_TOP, sha1_hex(key).text);

	*entry = (struct entry){ 0 };
	if (fd >= 0)
		entry->state = check(fd, key, entry);
	else if (errno != ENOENT)
		entry->state = errno == ELOOP || errno == ENXIO ? ENTRY_DAMAGED : ENTRY_UNREADABLE;
	entry->id.key = key;
	io_close(&fd);
	return entry->state;
}

void entry_free(struct entry *entry)
{
	record_free(&entry->record);
	buf_free(&entry->bytes);
	entry->state = ENTRY_ABSENT;
}

bool entry_write(struct cache *cache, const struct entry_id *id, const struct record *record)
{
	struct buf head = { 0 }, body = { 0 };
	struct record again;

	record_encode(&body, record);
	struct sha1 body_sum = sha1_of(buf_span(&body));

	buf_add_span(&head, SUM_SPAN(id->input_sum));
	buf_add_span(&head, SUM_SPAN(id->data_sum));
	buf_add_span(&head, SUM_SPAN(body_sum));
	errno = body.len > RECORD_LIMIT ? EFBIG : EINVAL;
	bool ok = record_decode(&again, buf_span(&body)) &&
		  cache_write(cache, FOLDER_TOP, sha1_hex(id->key).text, buf_span(&head),
			      buf_span(&body));

	record_free(&again);
	buf_free(&head);
	buf_free(&body);
	return ok;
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
