#include "run/relay.h"

#include "base/signals.h"
#include "base/terminal.h"

#include <errno.h>
#include <signal.h>
#include <unistd.h>

#if FAST_PATHS
#include <sys/epoll.h>
#endif

/* More than a pipe holds, so what comes beyond it was written after the command's end. */
#define LEFT_OVER (2 * MIB)

#if FAST_PATHS

/* poll() cannot say which of two pipes was written first. An edge-triggered epoll set can. */
static void watch_arrivals(struct relay *relay)
{
	relay->arrivals = epoll_create1(EPOLL_CLOEXEC);
	for (uint32_t i = 0; i < STREAM_COUNT; i++)
		epoll_ctl(
			relay->arrivals, EPOLL_CTL_ADD, relay->streams[i].from,
			&(struct epoll_event){ .events = EPOLLIN | EPOLLET, .data = { .u32 = i } });
}

static enum stream_id first_arrival(const struct relay *relay)
{
	struct epoll_event events[STREAM_COUNT];

	return epoll_wait(relay->arrivals, events, STREAM_COUNT, 0) > 0 ? events[0].data.u32
									: STREAM_OUT;
}

#else

static void watch_arrivals(struct relay *relay)
{
	relay->arrivals = -1;
}

static enum stream_id first_arrival(const struct relay *relay)
{
	(void)relay;
	return STREAM_OUT;
}

#endif

static void close_streams(struct relay *relay)
{
	for (size_t i = 0; i < STREAM_COUNT; i++)
		io_close(&relay->streams[i].from);
	io_close(&relay->arrivals);
}

bool relay_start(struct relay *relay, const struct child *child)
{
	struct child inner = *child;
	bool ok = signals_watch(false);

	for (size_t i = 0; i < STREAM_COUNT; i++) {
		struct pipe_ends ends = { .read = -1, .write = -1 };

		ok = ok && (relay->tty[i] ? terminal_open(&ends) : pipe_open(&ends));
		relay->streams[i] =
			(struct relay_stream){ .from = ends.read, .to = child->fds[i + 1] };
		inner.fds[i + 1] = ends.write;
		if (ok)
			io_set_nonblocking(ends.read);
	}
	int error = errno;

	watch_arrivals(relay);
	relay->pid = ok ? child_start(&inner) : -1;
	error = ok ? errno : error;
	io_close(&inner.fds[1]);
	io_close(&inner.fds[2]);
	if (relay->pid < 0) {
		close_streams(relay);
		signals_unwatch();
		errno = error;
	}
	return relay->pid > 0;
}

static bool has_ended(struct relay *relay)
{
	if (!relay->ended)
		relay->ended = child_poll(relay->pid, &relay->ending);
	return relay->ended;
}

/* As io_write(), except that a stalled reader does not keep us once a signal has done its work. */
static int deliver(struct relay *relay, int fd, struct span bytes)
{
	while (bytes.len) {
		if (signals_caught() && has_ended(relay) && relay->ending.signal)
			io_hurry();
		ssize_t put = io_write_some(fd, span_from(bytes.data, pipe_line_piece(fd, bytes)));

		if (put < 0)
			return errno == ECANCELED ? EPIPE : errno;
		bytes = span_after(bytes, (size_t)put);
	}
	return 0;
}

/* Programs do not check their writes to stderr, so only a broken pipe stops them there. */
static void pass_error_on(struct relay *relay, enum stream_id id)
{
	struct relay_stream *relay_stream = &relay->streams[id];

	if (relay_stream->error == EPIPE ? relay->outlast_reader : id == STREAM_ERR)
		return;
	if (relay->tty[id] && !has_ended(relay))
		kill(relay->pid, SIGPIPE);
	io_close(&relay_stream->from);
	relay->cut = true;
}

/* Move one chunk, and return its size. A pseudo-terminal ends with EIO. */
static size_t pump(struct relay *relay, enum stream_id id)
{
	struct relay_stream *relay_stream = &relay->streams[id];
	char chunk[IO_CHUNK];
	ssize_t got;

	do
		got = read(relay_stream->from, chunk, sizeof chunk);
	while (got < 0 && errno == EINTR);
	if (got <= 0) {
		if (got < 0 && errno != EAGAIN && !(relay->tty[id] && errno == EIO)) {
			relay_stream->error = errno;
			relay->cut = true;
		}
		if (got == 0 || errno != EAGAIN)
			io_close(&relay_stream->from);
		return 0;
	}
	struct span bytes = { .data = chunk, .len = (size_t)got };

	if (bytes.len >= 64 * KIB && !relay_stream->wide) {
		relay_stream->wide = true;
		pipe_widen(relay_stream->from);
		pipe_widen(relay_stream->to);
	}
	if (!relay_stream->error && (relay_stream->error = deliver(relay, relay_stream->to, bytes)))
		pass_error_on(relay, id);
	if (relay->capture)
		capture_add(relay->capture, id, bytes);
	return bytes.len;
}

static size_t pump_both(struct relay *relay)
{
	enum stream_id first = first_arrival(relay);
	size_t moved = 0;

	for (enum stream_id i = STREAM_OUT; i < STREAM_COUNT; i++)
		if (relay->streams[i ^ first].from >= 0)
			moved += pump(relay, i ^ first);
	return moved;
}

bool relay_step(struct relay *relay, struct pollfd *other, nanos deadline)
{
	struct pollfd watches[] = {
		{ .fd = relay->streams[STREAM_OUT].from, .events = POLLIN },
		{ .fd = relay->streams[STREAM_ERR].from, .events = POLLIN },
		{ .fd = signals_fd(), .events = POLLIN },
		other ? *other : (struct pollfd){ .fd = -1 },
	};

	int ready = poll(watches, COUNT(watches), clock_timeout(deadline));

	if (watches[0].revents || watches[1].revents)
		pump_both(relay);
	if (watches[2].revents || ready <= 0) {
		signals_clear();
		has_ended(relay);
	}
	if (other)
		other->revents = watches[3].revents;
	return !relay->ended;
}

/* One process a stream, so that neither stream is held open for the other's sake. */
static void leave_to_helper(const struct relay_stream *relay_stream)
{
	const int keep[] = { relay_stream->from, relay_stream->to };
	char chunk[IO_CHUNK];
	ssize_t got;

	if (!child_detach(false, keep, COUNT(keep)))
		return;
	signal(SIGINT, SIG_IGN); /* as the shell has it for what it puts in the background */
	signal(SIGQUIT, SIG_IGN);
	do
		got = io_read(relay_stream->from, chunk, sizeof chunk);
	while (got > 0 && io_write(relay_stream->to, span_from(chunk, (size_t)got)));
	_exit(0);
}

void relay_finish(struct relay *relay)
{
	size_t moved, total = 0;

	signals_unwatch();
	do
		total += moved = pump_both(relay);
	while (moved && total < STREAM_COUNT * LEFT_OVER);
	for (size_t i = 0; i < STREAM_COUNT; i++) {
		if (relay->streams[i].from < 0)
			continue;
		relay->left_running = true;
		leave_to_helper(&relay->streams[i]);
	}
	close_streams(relay);
}
