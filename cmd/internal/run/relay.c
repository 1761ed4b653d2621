#include "run/execute.h"

#include "base/signals.h"
#include "base/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <unistd.h>

#if FAST_PATHS
#include <sys/epoll.h>
#endif

/* More than a pipe holds, so what comes beyond it was written after the command's end. */
#define LEFT_OVER (2 * MIB)

/* Once a stream has carried this much, speed matters more than the exact order. */
#define ORDERED_BYTES MIB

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

static size_t take_arrivals(const struct relay *relay, enum stream_id *ids, int most)
{
	struct epoll_event events[STREAM_COUNT];
	int count = epoll_wait(relay->arrivals, events, most, 0);

	for (int i = 0; i < count; i++)
		ids[i] = events[i].data.u32;
	return (size_t)LARGER(count, 0);
}

/*
 * Arrivals give the exact order only if each pipe holds one write at a time. So it is cut down to
 * one page, and set to keep writes apart. A program that does not wait for room would then lose
 * output at its exit, which is why the tracer must keep the pipe blocking.
 */
static void keep_order(struct relay *relay, struct relay_stream *stream, int write_end)
{
	if (!pipe_narrow(write_end) || fcntl(write_end, F_SETFL, O_DIRECT) != 0) {
		pipe_widen(write_end);
		return;
	}
	stream->narrow_end = fcntl(write_end, F_DUPFD_CLOEXEC, 0);
	tracer_treat_as_file(relay->tracer, write_end);
}

#else

static void watch_arrivals(struct relay *relay)
{
	relay->arrivals = -1;
}

/* NOLINTNEXTLINE(readability-non-const-parameter) */
static size_t take_arrivals(const struct relay *relay, enum stream_id *ids, int most)
{
	(void)relay, (void)ids, (void)most;
	return 0;
}

static void keep_order(struct relay *relay, struct relay_stream *stream, int write_end)
{
	(void)relay, (void)stream, (void)write_end;
}

#endif

static bool is_in_order(const struct relay *relay)
{
	if (relay->streams[STREAM_OUT].narrow_end >= 0)
		return true;
	return relay->streams[STREAM_ERR].narrow_end >= 0;
}

static void give_up_order(struct relay *relay)
{
	for (size_t i = 0; i < STREAM_COUNT; i++) {
		struct relay_stream *stream = &relay->streams[i];

		if (stream->narrow_end < 0)
			continue;
		fcntl(stream->narrow_end, F_SETFL, 0);
		pipe_widen(stream->narrow_end);
		io_close(&stream->narrow_end);
	}
}

static void close_streams(struct relay *relay)
{
	give_up_order(relay);
	for (size_t i = 0; i < STREAM_COUNT; i++)
		io_close(&relay->streams[i].from);
	io_close(&relay->arrivals);
}

/* Returns the command's end, or -1. */
static int open_stream(struct relay *relay, enum stream_id id)
{
	struct relay_stream *stream = &relay->streams[id];
	struct pipe_ends ends = { .read = -1, .write = -1 };

	if (!(relay->tty[id] ? terminal_open(&ends) : pipe_open(&ends))) {
		pipe_close(&ends);
		return -1;
	}
	stream->from = ends.read;
	io_set_nonblocking(ends.read);
	if (relay->keeps_order && relay->tracer && !relay->tty[STREAM_OUT] &&
	    !relay->tty[STREAM_ERR])
		keep_order(relay, stream, ends.write);
	return ends.write;
}

bool relay_start(struct relay *relay, const struct child *child)
{
	struct child inner = *child;
	bool ok = signals_watch(false);

	for (enum stream_id id = STREAM_OUT; id < STREAM_COUNT; id++) {
		relay->streams[id] = (struct relay_stream){ .from = -1,
							    .to = child->fds[id + 1],
							    .narrow_end = -1 };
		if (ok && id == STREAM_ERR && relay->shares_tty)
			inner.fds[id + 1] = fcntl(inner.fds[STDOUT_FILENO], F_DUPFD_CLOEXEC, 0);
		else
			inner.fds[id + 1] = ok ? open_stream(relay, id) : -1;
		ok = inner.fds[id + 1] >= 0;
	}

	int error = errno;

	watch_arrivals(relay);
	relay->pid = -1;
	if (ok) {
		relay->pid =
			relay->tracer ? tracer_start(relay->tracer, &inner) : child_start(&inner);
		error = errno;
	}
	/* With no tracer after all, nothing keeps the pipes blocking. */
	if (relay->tracer && tracer_fd(relay->tracer) < 0)
		give_up_order(relay);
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

/* The reader may be waiting for a process of the run, and that for the tracer. */
static void serve_until_writable(struct relay *relay, int fd)
{
	while (relay->tracer && !signals_caught()) {
		struct pollfd watches[] = { { .fd = fd, .events = POLLOUT },
					    { .fd = tracer_fd(relay->tracer), .events = POLLIN } };

		poll(watches, COUNT(watches), -1);
		tracer_serve(relay->tracer, watches[1].revents);
		if (watches[0].revents)
			return;
	}
}

/* As io_write(), except that a stalled reader does not keep us once a signal has done its work. */
static int deliver(struct relay *relay, int fd, struct span bytes)
{
	while (bytes.len) {
		if (signals_caught() && has_ended(relay) && relay->ending.signal)
			io_hurry();
		size_t piece = pipe_line_piece(fd, bytes);
		ssize_t put = io_write_some(fd, span_from(bytes.data, piece));

		if (put < 0)
			return errno == ECANCELED ? EPIPE : errno;
		if ((size_t)put < piece)
			serve_until_writable(relay, fd);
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
	give_up_order(relay);
	io_close(&relay_stream->from);
	relay->cut = true;
}

/* A long write comes through a narrow pipe page by page. Wait a moment, so as not to tear a line.
 */
static size_t read_rest_of_write(struct relay *relay, enum stream_id id, char *chunk, size_t len)
{
	const size_t page = 4 * KIB;
	struct pollfd watches[] = { { .fd = relay->arrivals, .events = POLLIN },
				    { .fd = relay->streams[id == STREAM_OUT].from,
				      .events = POLLIN } };
	enum stream_id arrivals[STREAM_COUNT];

	while (len % page == 0 && len < IO_CHUNK && chunk[len - 1] != '\n' &&
	       poll(watches, 1, 2) == 1) {
		if (poll(&watches[1], 1, 0) != 0 || !take_arrivals(relay, arrivals, 1))
			break;

		ssize_t got = read(relay->streams[id].from, chunk + len, IO_CHUNK - len);

		if (got <= 0)
			break;
		len += (size_t)got;
	}
	return len;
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

	if (is_in_order(relay))
		bytes.len = read_rest_of_write(relay, id, chunk, bytes.len);
	relay_stream->size += bytes.len;
	if (relay_stream->size > ORDERED_BYTES)
		give_up_order(relay);
	if (bytes.len >= 64 * KIB && !relay_stream->wide && !is_in_order(relay)) {
		relay_stream->wide = true;
		pipe_widen(relay_stream->from);
		pipe_widen(relay_stream->to);
	}

	size_t shown = (size_t)SMALLER(relay->already_shown[id], bytes.len);

	relay->already_shown[id] -= shown;
	if (!relay_stream->error &&
	    (relay_stream->error = deliver(relay, relay_stream->to, span_after(bytes, shown))))
		pass_error_on(relay, id);
	if (relay->capture)
		capture_add(relay->capture, id, bytes);
	return bytes.len;
}

static size_t pump_both(struct relay *relay)
{
	enum stream_id arrivals[STREAM_COUNT] = { STREAM_OUT };
	size_t moved = 0;

	take_arrivals(relay, arrivals, STREAM_COUNT);
	for (enum stream_id i = STREAM_OUT; i < STREAM_COUNT; i++)
		if (relay->streams[i ^ arrivals[0]].from >= 0)
			moved += pump(relay, i ^ arrivals[0]);
	return moved;
}

/* A pipe that the command has enlarged holds writes that will not be announced again. */
static void pump_in_order(struct relay *relay)
{
	enum stream_id arrivals[STREAM_COUNT];

	if (take_arrivals(relay, arrivals, 1))
		pump(relay, arrivals[0]);
	else if (!pipe_is_narrow(relay->streams[STREAM_OUT].from) ||
		 !pipe_is_narrow(relay->streams[STREAM_ERR].from))
		give_up_order(relay);
}

bool relay_step(struct relay *relay, struct pollfd *other, nanos deadline)
{
	struct pollfd watches[] = {
		{ .fd = relay->streams[STREAM_OUT].from, .events = POLLIN },
		{ .fd = relay->streams[STREAM_ERR].from, .events = POLLIN },
		{ .fd = signals_fd(), .events = POLLIN },
		other ? *other : (struct pollfd){ .fd = -1 },
		{ .fd = relay->tracer ? tracer_fd(relay->tracer) : -1, .events = POLLIN },
	};

	int ready = poll(watches, COUNT(watches), clock_timeout(deadline));

	if (relay->tracer)
		tracer_serve(relay->tracer, watches[4].revents);
	if (watches[0].revents || watches[1].revents) {
		if (is_in_order(relay))
			pump_in_order(relay);
		else
			pump_both(relay);
	}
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

	if (relay->tracer)
		tracer_finish(relay->tracer, relay->ending);
	relay->tracer = NULL;
	signals_unwatch();
	give_up_order(relay);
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
