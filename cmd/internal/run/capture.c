#include "run/execute.h"

#include <errno.h>

#define IN_BODY (64 * KIB)
#define ORDER_LIMIT (4 * MIB)

static void end_segment(struct capture *capture)
{
	if (capture->segment & ~SEGMENT_ERR)
		wire_put_u32(&capture->order, capture->segment);
	capture->segment = 0;
}

static void add_segment(struct capture *capture, enum stream_id stream, size_t len)
{
	uint32_t flag = stream == STREAM_ERR ? SEGMENT_ERR : 0;

	if ((capture->segment & SEGMENT_ERR) != flag ||
	    (capture->segment & ~SEGMENT_ERR) + len >= SEGMENT_ERR)
		end_segment(capture);
	capture->segment = (capture->segment | flag) + (uint32_t)len;
}

static bool add_bytes(struct capture_stream *stream, struct cache *cache, struct span bytes)
{
	struct sink *sink = &stream->blob.sink;

	if (!stream->blob.cache && stream->bytes.len + bytes.len <= IN_BODY) {
		if (!buf_try_reserve(&stream->bytes, bytes.len))
			return false;
		buf_add_span(&stream->bytes, bytes);
		return true;
	}
	if (!stream->blob.cache &&
	    !(blob_begin(&stream->blob, cache) && sink->take(sink, buf_span(&stream->bytes))))
		return false;
	return sink->take(sink, bytes);
}

void capture_add(struct capture *capture, enum stream_id stream, struct span bytes)
{
	if (capture->error)
		return;
	if (!buf_try_reserve(&capture->order, 2 * sizeof capture->segment)) {
		capture->error = errno;
		capture_free(capture);
		return;
	}
	capture->size += bytes.len;
	add_segment(capture, stream, bytes.len);
	if (capture->size > cache_entry_limit(capture->cache) || capture->order.len > ORDER_LIMIT)
		capture->error = E2BIG;
	else if (!add_bytes(&capture->streams[stream], capture->cache, bytes))
		capture->error = errno;
	if (capture->error)
		capture_free(capture);
}

static bool end_blob(struct capture *capture, struct blob_writer *writer)
{
	if (writer->summing && !blob_finish(writer))
		capture->error = errno;
	return !capture->error;
}

bool capture_view(struct capture *capture, enum stream_id stream, struct blob *blob)
{
	struct blob_writer *writer = &capture->streams[stream].blob;

	if (!writer->cache || !end_blob(capture, writer))
		return false;
	*blob = (struct blob){ .fd = writer->pending.fd,
			       .compressed = writer->zip != NULL,
			       .ref = writer->ref };
	return true;
}

bool capture_commit(struct capture *capture, struct record *record)
{
	errno = capture->error;
	if (capture->error)
		return false;
	end_segment(capture);
	record->order = buf_span(&capture->order);
	for (size_t i = 0; i < STREAM_COUNT; i++) {
		struct capture_stream *stream = &capture->streams[i];
		bool is_blob = stream->blob.cache != NULL;

		if (is_blob &&
		    !(end_blob(capture, &stream->blob) && blob_commit(&stream->blob, false)))
			return false;
		record->streams[i] = (struct record_stream){ .is_blob = is_blob,
							     .bytes = buf_span(&stream->bytes),
							     .blob = stream->blob.ref };
	}
	return true;
}

void capture_free(struct capture *capture)
{
	for (size_t i = 0; i < STREAM_COUNT; i++) {
		buf_free(&capture->streams[i].bytes);
		blob_abandon(&capture->streams[i].blob);
	}
	buf_free(&capture->order);
}
