#include "run/relay.h"

#include "base/terminal.h"
#include "run/signals.h"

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
		epoll_ctl(relay->arrivals, EPOLL_CTL_ADD, relay->taps[i].from,
			  &(struct epoll_event){ EPOLLIN | EPOLLET, { .u32 = i } });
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

static void close_taps(struct relay *relay)
{
	for (size_t i = 0; i < STREAM_COUNT; i++)
		io_close(&relay->taps[i].from);
	io_close(&relay->arrivals);
}

bool relay_start(struct relay *relay, const struct child *child)
{
	struct child inner = *child;
	bool ok = signals_watch(false);

	if (relay->tty)
		terminal_forgo_pagers();
	for (size_t i = 0; i < STREAM_COUNT; i++) {
		struct pipe_ends ends = { -1, -1 };

		ok = ok && (relay->tty ? terminal_open(&ends) : pipe_open(&ends));
		relay->taps[i] = (struct tap){ ends.read, child->fds[i + 1] };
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
		close_taps(relay);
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
		ssize_t put = io_write_some(fd, bytes);

		if (put < 0)
			return errno == ECANCELED ? EPIPE : errno;
		bytes = span_after(bytes, (size_t)put);
	}
	return 0;
}

/* Programs do not check their writes to stderr, so only a broken pipe stops them there. */
static void pass_error_on(struct relay *relay, enum stream_id id)
{
	struct tap *tap = &relay->taps[id];

	if (tap->error == EPIPE ? relay->outlast_reader : id == STREAM_ERR)
		return;
	if (relay->tty && !has_ended(relay))
		kill(relay->pid, SIGPIPE);
	io_close(&tap->from);
	relay->cut = true;
}

/* Move one chunk, and return its size. A pseudo-terminal ends with EIO. */
static size_t pump(struct relay *relay, enum stream_id id)
{
	struct tap *tap = &relay->taps[id];
	char chunk[IO_CHUNK];
	ssize_t got;

	do
		got = read(tap->from, chunk, sizeof chunk);
	while (got < 0 && errno == EINTR);
	if (got <= 0) {
		if (got < 0 && errno != EAGAIN && !(relay->tty && errno == EIO)) {
			tap->error = errno;
			relay->cut = true;
		}
		if (got == 0 || errno != EAGAIN)
			io_close(&tap->from);
		return 0;
	}
	struct span bytes = { chunk, (size_t)got };

	if (bytes.len >= 64 * KIB && !tap->wide) {
		tap->wide = true;
		pipe_widen(tap->from);
		pipe_widen(tap->to);
	}
	if (!tap->error && (tap->error = deliver(relay, tap->to, bytes)))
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
		if (relay->taps[i ^ first].from >= 0)
			moved += pump(relay, i ^ first);
	return moved;
}

bool relay_step(struct relay *relay, struct pollfd *other, nanos deadline)
{
	struct pollfd watches[] = {
		{ .fd = relay->taps[STREAM_OUT].from, .events = POLLIN },
		{ .fd = relay->taps[STREAM_ERR].from, .events = POLLIN },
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
static void leave_to_helper(const struct tap *tap)
{
	const int keep[] = { tap->from, tap->to };
	char chunk[IO_CHUNK];
	ssize_t got;

	if (!child_detach(false, keep, COUNT(keep)))
		return;
	signal(SIGINT, SIG_IGN); /* as the shell has it for what it puts in the background */
	signal(SIGQUIT, SIG_IGN);
	do
		got = io_read(tap->from, chunk, sizeof chunk);
	while (got > 0 && io_write(tap->to, (struct span){ chunk, (size_t)got }));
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
		if (relay->taps[i].from < 0)
			continue;
		relay->stragglers = true;
		leave_to_helper(&relay->taps[i]);
	}
	close_taps(relay);
}
