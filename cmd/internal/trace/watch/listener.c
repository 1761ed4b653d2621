/* The seccomp filter, and the listener through which its stops come to us. */
#include "trace/watch/parts.h"

#include "base/diag.h"
#include "base/io.h"
#include "base/pipe.h"
#include "base/program.h"
#include "base/signals.h"
#include "protocol.h"

#include <errno.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

#ifdef __x86_64__
#define NATIVE_ARCH AUDIT_ARCH_X86_64
#else
#define NATIVE_ARCH AUDIT_ARCH_AARCH64
#endif

/* Both machines are little-endian, so a load at the start of a field gives its low half. */
#define LOAD_AT(offset) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(offset))
#define LOAD(field) LOAD_AT(offsetof(struct seccomp_data, field))
#define SKIP_IF(test, value, yes, no) BPF_JUMP(BPF_JMP | (test) | BPF_K, (uint32_t)(value), yes, no)
#define RETURN(action) BPF_STMT(BPF_RET | BPF_K, action)
#define GO_TO_STOP BPF_STMT(BPF_JMP | BPF_JA, 0) /* filter_build() fills in how far that is */
#define APPEND(program, ...) \
	buf_add(program, (const struct sock_filter[]){ __VA_ARGS__ }, \
		sizeof((const struct sock_filter[]){ __VA_ARGS__ }))

/* With more than this, every use of a descriptor is stopped at. */
enum { MOST_DESCRIPTORS = 32 };

static size_t argument_offset(const struct call *call)
{
	return offsetof(struct seccomp_data, args) + sizeof(uint64_t) * (call->when.argument - 1U);
}

static void add_descriptor_rule(struct buf *program, const struct call *call,
				const struct inherited_fds *inherited)
{
	const size_t count = inherited->len;

	if (count > MOST_DESCRIPTORS) {
		APPEND(program, SKIP_IF(BPF_JEQ, call->number, 0, 1), GO_TO_STOP);
		return;
	}
	APPEND(program, SKIP_IF(BPF_JEQ, call->number, 0, (uint8_t)(count + 3)),
	       LOAD_AT(argument_offset(call)));
	for (size_t i = 0; i < count; i++)
		APPEND(program, SKIP_IF(BPF_JEQ, inherited->items[i].fd, (uint8_t)(count - 1 - i),
					i + 1 == count));
	APPEND(program, GO_TO_STOP, LOAD(nr));
}

static bool is_needed(const struct call *call, const struct watch *watch)
{
	switch (call->operation) {
	case OP_USE_DESCRIPTOR:
		return watch->inherited.len > 0;
	case OP_READ_INPUT:
		return watch->terminal != NULL;
	case OP_WAIT:
		return listener_kernel_is_from(6, 15);
	case OP_TUNE_STREAM:
		return watch->file_like_count > 0;
	default:
		return true;
	}
}

static void add_rule(struct buf *program, const struct call *call,
		     const struct inherited_fds *inherited)
{
	const struct sock_filter stop = GO_TO_STOP, refuse = RETURN(SECCOMP_RET_ERRNO | ENOSYS);
	const struct sock_filter action = call->operation == OP_REFUSED ? refuse : stop;
	const bool equal = call->when.test != TEST_DIFFERENT;

	if (!call->when.argument)
		APPEND(program, SKIP_IF(BPF_JEQ, call->number, 0, 1), action);
	else if (call->operation == OP_USE_DESCRIPTOR)
		add_descriptor_rule(program, call, inherited);
	else
		APPEND(program, SKIP_IF(BPF_JEQ, call->number, 0, 5),
		       LOAD_AT(argument_offset(call)),
		       BPF_STMT(BPF_ALU | BPF_AND | BPF_K, condition_mask(&call->when)),
		       SKIP_IF(BPF_JEQ, call->when.value, !equal, equal), action, LOAD(nr));
}

/* The address is tested last, so that the kernel can tell which calls never need the filter. */
static void filter_build(struct buf *program, const struct watch *watch)
{
	const uint64_t gate = GATE_ADDRESS + GATE_RETURN;

	APPEND(program, LOAD(arch), SKIP_IF(BPF_JEQ, NATIVE_ARCH, 1, 0),
	       RETURN(SECCOMP_RET_USER_NOTIF), LOAD(nr), SKIP_IF(BPF_JGT, LAST_KNOWN_CALL, 0, 1),
	       RETURN(SECCOMP_RET_USER_NOTIF));
	for (size_t i = 0; i < call_count; i++)
		if (is_needed(&calls[i], watch))
			add_rule(program, &calls[i], &watch->inherited);
	APPEND(program, RETURN(SECCOMP_RET_ALLOW));

	struct sock_filter *code = (struct sock_filter *)program->data;
	const size_t stop = program->len / sizeof *code;

	for (size_t i = 0; i < stop; i++)
		if (code[i].code == (BPF_JMP | BPF_JA))
			code[i].k = (uint32_t)(stop - i - 1);
	if (watch->fast.log)
		APPEND(program, LOAD(instruction_pointer), SKIP_IF(BPF_JEQ, gate, 0, 3),
		       LOAD_AT(offsetof(struct seccomp_data, instruction_pointer) + 4),
		       SKIP_IF(BPF_JEQ, gate >> 32, 0, 1), RETURN(SECCOMP_RET_ALLOW));
	APPEND(program, RETURN(SECCOMP_RET_USER_NOTIF));
}

/* From Linux 5.9 to 6.6, which the headers may predate. */
#define WAIT_KILLABLE_RECV (1UL << 5)
#define NOTIF_SET_FLAGS SECCOMP_IOW(4, __u64)
#define SYNC_WAKE_UP 1UL

struct descriptor_gift {
	uint64_t id;
	uint32_t flags, ours, theirs, their_flags;
};
#define NOTIF_ADD_DESCRIPTOR SECCOMP_IOW(3, struct descriptor_gift)

/* The stop that was taken last. The watcher shares it, since the kernel hands out a stop only once.
 */
static struct seccomp_notif *in_hand;

bool listener_prepare(void)
{
	if (!in_hand)
		in_hand = mmap(NULL, sizeof *in_hand, PROT_READ | PROT_WRITE,
			       MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (in_hand == MAP_FAILED)
		in_hand = NULL;
	return in_hand != NULL;
}

bool listener_kernel_is_from(long major, long minor)
{
	struct utsname system;
	char *end;

	if (uname(&system) != 0)
		return false;

	long first = strtol(system.release, &end, 10),
	     second = *end ? strtol(end + 1, NULL, 10) : 0;

	return first > major || (first == major && second >= minor);
}

static int try_filter(const struct sock_fprog *filter)
{
	const unsigned long flags =
		SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW;
	long fd = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags | WAIT_KILLABLE_RECV, filter);

	if (fd < 0 && errno == EINVAL)
		fd = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, filter);
	return (int)fd;
}

/* Giving up new privileges disarms setuid programs, so it is done only where it must be. */
static int install_filter(struct span program)
{
	const struct sock_fprog filter = { .len = (unsigned short)(program.len /
								   sizeof *filter.filter),
					   .filter = (void *)program.data };

	/* Older kernels take the filter, but cannot let a call go ahead, or say when nobody is
	 * left. */
	if (!listener_kernel_is_from(5, 8)) {
		errno = ENOSYS;
		return -1;
	}

	int fd = try_filter(&filter);

	if (fd < 0 && errno == EACCES && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0)
		fd = try_filter(&filter);
	return fd;
}

/* The child sends the listener, or else the errno that explains its absence. */
static _Noreturn void become_traced(struct child child, struct span filter, const char *preload,
				    int line)
{
	bool ready = child_take_streams(&child);
	int listener = ready ? install_filter(filter) : -1, error = errno;

	pipe_send_descriptor(line, span_from((const char *)&error, sizeof error), listener,
			     HANDOVER_FLAGS);
	if (listener >= 0 && preload)
		setenv("LD_PRELOAD", preload, 1);
	io_close(&listener);
	if (ready)
		child_exec(&child);
	diag_errno(child.argv[0]);
	_exit(program_failure_status(errno));
}

static int receive_listener(int line)
{
	int error = EPIPE, listener;

	pipe_receive_descriptor(line, (char *)&error, sizeof error, &listener);
	/* Tracer and tracee take turns, so handing over on one processor is far quicker. */
	if (listener >= 0)
		ioctl(listener, NOTIF_SET_FLAGS, SYNC_WAKE_UP);
	errno = error;
	return listener;
}

/*
 * With nobody to answer, every traced call would fail, and a script could take any wrong turn or
 * spin for ever. So if the tracer is killed, each process is killed at its next stop.
 */
static void kill_at_stops(int listener)
{
	struct stop stop;

	if (ioctl(listener, IOCTL_REQUEST(SECCOMP_IOCTL_NOTIF_ID_VALID), &in_hand->id) == 0)
		kill((pid_t)in_hand->pid, SIGKILL);
	while (io_wait(listener, POLLIN, FOREVER) & POLLIN)
		if (listener_take(listener, &stop))
			kill(stop.thread, SIGKILL);
}

pid_t listener_start(const struct child *child, const struct watch *watch, const char *preload,
		     int *listener)
{
	int line[2];

	*listener = -1;
	if (!system_socket_pair(line))
		return -1;

	struct buf filter = { 0 };

	filter_build(&filter, watch);

	pid_t pid = child_fork();

	if (pid == 0)
		become_traced(*child, buf_span(&filter), preload, line[1]);
	buf_free(&filter);
	io_close(&line[1]);
	if (pid > 0)
		*listener = receive_listener(line[0]);
	if (*listener >= 0)
		group_signal_bequeath(*listener, kill_at_stops);
	io_close(&line[0]);
	return pid;
}

bool listener_take(int listener, struct stop *stop)
{
	memset(in_hand, 0, sizeof *in_hand);
	if (ioctl(listener, IOCTL_REQUEST(SECCOMP_IOCTL_NOTIF_RECV), in_hand) != 0)
		return false;
	*stop = (struct stop){ .id = in_hand->id,
			       .thread = (pid_t)in_hand->pid,
			       .address = in_hand->data.instruction_pointer,
			       .native = in_hand->data.arch == NATIVE_ARCH,
			       .number = (uint32_t)in_hand->data.nr };
	memcpy(stop->args, in_hand->data.args, sizeof stop->args);
	return true;
}

uint64_t stop_argument(const struct stop *stop, unsigned number)
{
	return number && number <= COUNT(stop->args) ? stop->args[number - 1] : 0;
}

static bool send_answer(int listener, struct seccomp_notif_resp answer)
{
	while (ioctl(listener, IOCTL_REQUEST(SECCOMP_IOCTL_NOTIF_SEND), &answer) != 0)
		if (errno != EINTR)
			return false;
	return true;
}

bool listener_release(int listener, const struct stop *stop)
{
	return send_answer(
		listener, (struct seccomp_notif_resp){ .id = stop->id,
						       .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE });
}

void listener_answer(int listener, const struct stop *stop, int64_t result)
{
	send_answer(listener, (struct seccomp_notif_resp){ .id = stop->id,
							   .val = LARGER(result, 0),
							   .error = (int32_t)SMALLER(result, 0) });
}

int listener_give(int listener, const struct stop *stop, int fd, int flags)
{
	struct descriptor_gift gift = { .id = stop->id,
					.ours = (uint32_t)fd,
					.their_flags = (uint32_t)flags };
	int theirs;

	do
		theirs = ioctl(listener, IOCTL_REQUEST(NOTIF_ADD_DESCRIPTOR), &gift);
	while (theirs < 0 && errno == EINTR);
	return theirs;
}

void listener_abandon(int listener)
{
	struct stop stop;

	if (!child_detach(true, &listener, 1))
		return;
	while (io_wait(listener, POLLIN, FOREVER) & POLLIN)
		if (listener_take(listener, &stop))
			listener_release(listener, &stop);
	_exit(0);
}
