/*
 * Recording a command's two streams, and the order in which they came, in constant memory.
 * Once anything goes wrong the recording is dropped, and further bytes cost nothing.
 */
#ifndef GTS_RUN_CAPTURE_H
#define GTS_RUN_CAPTURE_H

#include "store/blob.h"
#include "store/record.h"

struct capture_stream {
	struct buf bytes;
	struct blob_writer blob; /* once the stream has outgrown the body */
};

/* Zeroed, with cache set, means empty. It must then stay where it is. */
struct capture {
	struct cache *cache;
	struct capture_stream streams[STREAM_COUNT];
	struct buf order;
	uint32_t segment; /* the one that is not yet in the order */
	uint64_t size;
	int error; /* E2BIG if a limit of ours was passed */
};

/* Record bytes. */
void capture_add(struct capture *capture, enum stream_id stream, struct span bytes);

/*
 * End a stream that became a blob, and lend it as one that must not be closed. False if it is none.
 */
bool capture_view(struct capture *capture, enum stream_id stream, struct blob *blob);

/* Commit the blobs, and fill in the streams and order of a record, which borrows them. */
bool capture_commit(struct capture *capture, struct record *record);

/* Release a capture. */
void capture_free(struct capture *capture);

#endif
