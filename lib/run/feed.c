#include "run/feed.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

/* This fits the pipe's single page, which is not free for writing until it has all been taken. */
#define OFFER (4 * KIB)

/* How long to wait for the end of a stream that the command has stopped reading. */
#define GRACE (SECOND / 10)

bool feed_can_offer(void)
{
#ifdef __linux__
	return true;
#else
	return false;
#endif
}

static void start_flowing(struct feed *feed)
{
	feed->state = FEED_FLOWING;
	feed->moved = clock_steady();
	pipe_widen(feed->pipe.write);
}

bool feed_open(struct feed *feed, struct input *input, struct spool *spool)
{
	*feed = (struct feed){ input, spool };
	if (!pipe_open(&feed->pipe))
		return false;
	io_set_nonblocking(feed->pipe.write);
	buf_reserve(&feed->chunk, IO_CHUNK);
	if (!input->size && !input->whole && !input->demanded)
		return pipe_narrow(feed->pipe.write);
	start_flowing(feed);
	return true;
}

void feed_close(struct feed *feed)
{
	pipe_close(&feed->pipe);
	buf_free(&feed->chunk);
}

static bool needs_stream(const struct feed *feed)
{
	return feed->sent == feed->chunk.len && feed->spool->offset == spool_size(feed->spool) &&
	       !feed->input->whole;
}

struct pollfd feed_watch(const struct feed *feed)
{
	if (feed->state == FEED_CLOSED)
		return (struct pollfd){ .fd = -1 };
	if (feed->state != FEED_OFFERED && needs_stream(feed))
		return (struct pollfd){ .fd = feed->input->fd, .events = POLLIN };
	return (struct pollfd){ .fd = feed->pipe.write, .events = POLLOUT };
}

static void shut(struct feed *feed, int error)
{
	feed->state = FEED_CLOSED;
	feed->ended = clock_steady();
	feed->error = error;
	io_close(&feed->pipe.write);
}

static void send_chunk(struct feed *feed)
{
	ssize_t put = write(feed->pipe.write, feed->chunk.data + feed->sent,
			    feed->chunk.len - feed->sent);

	if (put > 0) {
		feed->sent += (size_t)put;
		feed->given += (size_t)put;
	} else if (errno != EAGAIN && errno != EINTR) {
		shut(feed, errno);
	}
}

static void offer(struct feed *feed)
{
	ssize_t got = pipe_peek(feed->input->fd, feed->chunk.data, OFFER);

	if (got > 0) {
		feed->state = FEED_OFFERED;
		buf_resize(&feed->chunk, (size_t)got);
		send_chunk(feed);
	} else if (got == 0) {
		start_flowing(feed);
	} else if (errno != EAGAIN && errno != EINTR) {
		shut(feed, errno);
	}
}

/* Consume what the command took of the offer. If another reader was first, we cannot key it. */
static void consume(struct feed *feed, size_t len)
{
	char taken[OFFER];

	feed->raced = pipe_peek(feed->input->fd, taken, len) != (ssize_t)len ||
		      memcmp(taken, feed->chunk.data, len) != 0 ||
		      input_read(feed->input, taken, len) != (ssize_t)len;
}

static void flow(struct feed *feed)
{
	if (feed->sent == feed->chunk.len) {
		ssize_t got = needs_stream(feed)
				      ? input_read(feed->input, feed->chunk.data, IO_CHUNK)
				      : spool_read(feed->spool, feed->chunk.data, IO_CHUNK);

		if (got <= 0) {
			shut(feed, got ? errno : 0);
			return;
		}
		buf_resize(&feed->chunk, (size_t)got);
		feed->sent = 0;
	}
	send_chunk(feed);
}

void feed_step(struct feed *feed)
{
	if (feed->state == FEED_SILENT) {
		offer(feed);
	} else if (feed->state == FEED_FLOWING) {
		flow(feed);
	} else if (feed->sent < feed->chunk.len) {
		send_chunk(feed);
	} else if (!pipe_pending(feed->pipe.read)) {
		consume(feed, feed->chunk.len);
		start_flowing(feed);
	}
}

static void read_to_end(struct feed *feed)
{
	nanos deadline = clock_steady() + GRACE;

	while (!feed->input->whole && clock_steady() < deadline &&
	       io_wait(feed->input->fd, POLLIN, deadline))
		if (input_read(feed->input, feed->chunk.data, IO_CHUNK) < 0)
			return;
	feed->ended = clock_steady();
}

enum feed_result feed_finish(struct feed *feed, bool key_rest)
{
	bool offered = feed->state == FEED_OFFERED;

	feed->consumed = feed->given - pipe_pending(feed->pipe.read);
	if (offered && feed->consumed)
		consume(feed, (size_t)feed->consumed);
	if (feed->error || feed->raced)
		return FEED_UNKEYED;
	if (!feed->consumed && !feed->input->demanded &&
	    (feed->given || feed->state != FEED_CLOSED))
		return FEED_IGNORED;
	if (offered && feed->consumed < feed->given)
		return FEED_NIBBLED;
	if (key_rest && !feed->input->whole)
		read_to_end(feed);
	return feed->input->whole ? FEED_KEYED : FEED_UNKEYED;
}
