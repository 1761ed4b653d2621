#include "run/replay.h"

#include "base/pipe.h"
#include "base/signals.h"

#include <errno.h>
#include <signal.h>

/* Below this, keeping lines whole beside other writers matters more than sparing a copy. */
#define WORTH_SPLICING (256 * KIB)

static bool send_inline(int fd, struct span *rest, size_t len)
{
	struct span part = span_from(rest->data, len);

	*rest = span_after(*rest, len);
	return pipe_write_lines(fd, part);
}

struct replayed replay_streams(const struct task *task, struct match *match)
{
	const struct record *record = &match->entry.record;
	struct span rest[] = { record->streams[STREAM_OUT].bytes,
			       record->streams[STREAM_ERR].bytes };
	struct ending ending = { .status = record->status };
	int errors[STREAM_COUNT] = { 0 };

	for (size_t i = 0; i < STREAM_COUNT; i++) {
		if (record_stream_size(&record->streams[i]) > WORTH_SPLICING &&
		    pipe_is(task->fds[i])) {
			pipe_widen(task->fds[i]);
			blob_freeze(&match->streams[i], task->cache);
		}
	}
	for (struct wire in = { .rest = record->order }; wire_more(&in);) {
		uint32_t segment = wire_u32(&in), len = segment & ~SEGMENT_ERR;
		enum stream_id id = segment & SEGMENT_ERR ? STREAM_ERR : STREAM_OUT;

		if (errors[id] || (record->streams[id].is_blob
					   ? blob_send(&match->streams[id], task->fds[id], len)
					   : send_inline(task->fds[id], &rest[id], len)))
			continue;
		errors[id] = errno;
		if (errno == EPIPE && !task->options->finish) {
			ending =
				(struct ending){ .status = 128 + SIGPIPE,
						 .signal = signals_ignored(SIGPIPE) ? 0 : SIGPIPE };
			break;
		}
	}
	return (struct replayed){ .ending = ending, .error = errors[STREAM_OUT] };
}
