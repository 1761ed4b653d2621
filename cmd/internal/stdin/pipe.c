/* Offering a stream to a command through a pipe of our own. */
#include "stdin/stdin.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

/* This fits the pipe's single page, which is not free for writing until it has all been taken. */
#define OFFER (4 * KIB)

/* How long to wait for the end of a stream that the command has stopped reading. */
#define GRACE (SECOND / 10)

bool stdin_pipe_can_offer(void)
{
#ifdef __linux__
	return true;
#else
	return false;
#endif
}

static void start_flowing(struct stdin_pipe *stdin_pipe)
{
	stdin_pipe->state = STDIN_PIPE_FLOWING;
	stdin_pipe->moved = clock_steady();
	pipe_widen(stdin_pipe->pipe.write);
}

bool stdin_pipe_open(struct stdin_pipe *stdin_pipe, struct input *input, struct spool *spool)
{
	*stdin_pipe = (struct stdin_pipe){ .input = input, .spool = spool };
	if (!pipe_open(&stdin_pipe->pipe))
		return false;
	io_set_nonblocking(stdin_pipe->pipe.write);
	buf_reserve(&stdin_pipe->chunk, IO_CHUNK);
	if (input_is_untouched(input))
		return pipe_narrow(stdin_pipe->pipe.write);
	start_flowing(stdin_pipe);
	return true;
}

void stdin_pipe_close(struct stdin_pipe *stdin_pipe)
{
	pipe_close(&stdin_pipe->pipe);
	buf_free(&stdin_pipe->chunk);
}

/* Whether all that we hold has been sent, and the stream may have more. */
static bool needs_stream(const struct stdin_pipe *stdin_pipe)
{
	if (stdin_pipe->sent != stdin_pipe->chunk.len)
		return false;
	if (stdin_pipe->spool->offset != spool_size(stdin_pipe->spool))
		return false;
	return !stdin_pipe->input->whole;
}

struct pollfd stdin_pipe_watch(const struct stdin_pipe *stdin_pipe)
{
	if (stdin_pipe->state == STDIN_PIPE_CLOSED)
		return (struct pollfd){ .fd = -1 };
	if (stdin_pipe->state != STDIN_PIPE_OFFERED && needs_stream(stdin_pipe))
		return (struct pollfd){ .fd = stdin_pipe->input->fd, .events = POLLIN };
	return (struct pollfd){ .fd = stdin_pipe->pipe.write, .events = POLLOUT };
}

static void shut(struct stdin_pipe *stdin_pipe, int error)
{
	stdin_pipe->state = STDIN_PIPE_CLOSED;
	stdin_pipe->ended = clock_steady();
	stdin_pipe->error = error;
	io_close(&stdin_pipe->pipe.write);
}

static void send_chunk(struct stdin_pipe *stdin_pipe)
{
	ssize_t put = write(stdin_pipe->pipe.write, stdin_pipe->chunk.data + stdin_pipe->sent,
			    stdin_pipe->chunk.len - stdin_pipe->sent);

	if (put > 0) {
		stdin_pipe->sent += (size_t)put;
		stdin_pipe->given += (size_t)put;
	} else if (errno != EAGAIN && errno != EINTR) {
		shut(stdin_pipe, errno);
	}
}

/* Put a copy of the first bytes into the pipe, and leave them in the stream. */
static void offer(struct stdin_pipe *stdin_pipe)
{
	ssize_t got = pipe_peek(stdin_pipe->input->fd, stdin_pipe->chunk.data, OFFER);

	if (got > 0) {
		stdin_pipe->state = STDIN_PIPE_OFFERED;
		buf_resize(&stdin_pipe->chunk, (size_t)got);
		send_chunk(stdin_pipe);
	} else if (got == 0) {
		start_flowing(stdin_pipe);
	} else if (errno != EAGAIN && errno != EINTR) {
		shut(stdin_pipe, errno);
	}
}

/* Consume what the command took of the offer. If another reader was first, we cannot key it. */
static void consume(struct stdin_pipe *stdin_pipe, size_t len)
{
	char taken[OFFER];

	stdin_pipe->raced = pipe_peek(stdin_pipe->input->fd, taken, len) != (ssize_t)len ||
			    memcmp(taken, stdin_pipe->chunk.data, len) != 0 ||
			    input_read(stdin_pipe->input, taken, len) != (ssize_t)len;
}

/* Move one chunk to the command: from the spool first, and then from the stream. */
static void flow(struct stdin_pipe *stdin_pipe)
{
	if (stdin_pipe->sent == stdin_pipe->chunk.len) {
		ssize_t got =
			needs_stream(stdin_pipe)
				? input_read(stdin_pipe->input, stdin_pipe->chunk.data, IO_CHUNK)
				: spool_read(stdin_pipe->spool, stdin_pipe->chunk.data, IO_CHUNK);

		if (got <= 0) {
			shut(stdin_pipe, got ? errno : 0);
			return;
		}
		buf_resize(&stdin_pipe->chunk, (size_t)got);
		stdin_pipe->sent = 0;
	}
	send_chunk(stdin_pipe);
}

void stdin_pipe_step(struct stdin_pipe *stdin_pipe)
{
	if (stdin_pipe->state == STDIN_PIPE_SILENT) {
		offer(stdin_pipe);
	} else if (stdin_pipe->state == STDIN_PIPE_FLOWING) {
		flow(stdin_pipe);
	} else if (stdin_pipe->sent < stdin_pipe->chunk.len) {
		send_chunk(stdin_pipe);
	} else if (!pipe_pending(stdin_pipe->pipe.read)) {
		consume(stdin_pipe, stdin_pipe->chunk.len);
		start_flowing(stdin_pipe);
	}
}

static void read_to_end(struct stdin_pipe *stdin_pipe)
{
	nanos deadline = clock_steady() + GRACE;

	while (!stdin_pipe->input->whole && clock_steady() < deadline &&
	       io_wait(stdin_pipe->input->fd, POLLIN, deadline))
		if (input_read(stdin_pipe->input, stdin_pipe->chunk.data, IO_CHUNK) < 0)
			return;
	stdin_pipe->ended = clock_steady();
}

enum stdin_pipe_result stdin_pipe_finish(struct stdin_pipe *stdin_pipe, bool key_rest)
{
	bool offered = stdin_pipe->state == STDIN_PIPE_OFFERED;

	stdin_pipe->consumed = stdin_pipe->given - pipe_pending(stdin_pipe->pipe.read);
	if (offered && stdin_pipe->consumed)
		consume(stdin_pipe, (size_t)stdin_pipe->consumed);
	if (stdin_pipe->error || stdin_pipe->raced)
		return STDIN_PIPE_UNKEYED;
	if (!stdin_pipe->consumed && !stdin_pipe->input->must_read &&
	    (stdin_pipe->given || stdin_pipe->state != STDIN_PIPE_CLOSED))
		return STDIN_PIPE_IGNORED;
	if (offered && stdin_pipe->consumed < stdin_pipe->given)
		return STDIN_PIPE_PART_READ;
	if (key_rest && !stdin_pipe->input->whole)
		read_to_end(stdin_pipe);
	return stdin_pipe->input->whole ? STDIN_PIPE_KEYED : STDIN_PIPE_UNKEYED;
}
