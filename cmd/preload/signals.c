/*
 * Hiding the tracer from signal handlers.
 *
 * A signal that comes while a call waits at a stop would fail it with EINTR, which no program
 * expects of stat() or mkdir(). So every handler is installed to restart calls. If the program did
 * not ask for that, and the call is one that would have been interrupted anyway, we fail it here.
 */
#include "preload.h"

#if PRELOAD_SUPPORTED
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

/* What the program asked for, wherever the kernel has on_signal() in its place. */
static struct {
	void (*volatile handler)(int, siginfo_t *, void *);
	volatile int flags;
} wanted[NSIG];

static bool is_slow_file(long dir, long path)
{
	struct stat st;
	long result =
		path ? syscall(SYS_newfstatat, dir, path, &st, 0) : syscall(SYS_fstat, dir, &st);

	return result == 0 && !S_ISREG(st.st_mode) && !S_ISDIR(st.st_mode) && !S_ISBLK(st.st_mode);
}

/* Whether the call in these registers can wait for long, and so be interrupted with no tracer. */
static bool can_block(const greg_t *registers)
{
	const long first = registers[REG_RDI], second = registers[REG_RSI];

	switch (registers[REG_RAX]) {
	case SYS_read:
	case SYS_readv:
	case SYS_preadv2:
	case SYS_write:
	case SYS_writev:
	case SYS_pwritev2:
	case SYS_ioctl:
		return is_slow_file(first, 0);
	case SYS_open:
		return !(second & O_NONBLOCK) && is_slow_file(AT_FDCWD, first);
	case SYS_openat:
		return !(registers[REG_RDX] & O_NONBLOCK) && is_slow_file(first, second);
	case SYS_flock:
		return !(second & (LOCK_NB | LOCK_UN));
	case SYS_fcntl:
		return second == F_SETLKW || second == F_OFD_SETLKW;
	case SYS_futex:
		return (second & 0x7f) == 0 || (second & 0x7f) == 9; /* the two ways to wait */
	case SYS_wait4:
		return !(registers[REG_RDX] & WNOHANG);
	case SYS_waitid:
		return !(registers[REG_R10] & WNOHANG);
	case SYS_accept:
	case SYS_accept4:
	case SYS_connect:
	case SYS_recvfrom:
	case SYS_recvmsg:
	case SYS_recvmmsg:
	case SYS_sendto:
	case SYS_sendmsg:
	case SYS_sendmmsg:
	case SYS_splice:
	case SYS_tee:
	case SYS_vmsplice:
	case SYS_sendfile:
	case SYS_mq_timedsend:
	case SYS_mq_timedreceive:
		return true;
	default:
		return false;
	}
}

/* To restart a call, the kernel steps back over the instruction, whose end is still in rcx. */
static void on_signal(int signal, siginfo_t *info, void *context)
{
	enum { SYSCALL_LENGTH = 2 };
	greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
	int saved = errno;

	if (registers[REG_RCX] == registers[REG_RIP] + SYSCALL_LENGTH && can_block(registers)) {
		registers[REG_RIP] += SYSCALL_LENGTH;
		registers[REG_RAX] = -EINTR;
	}
	errno = saved;
	wanted[signal].handler(signal, info, context);
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
EXPORT int sigaction(int signal, const struct sigaction *action, struct sigaction *old)
{
	static __typeof__(&sigaction) next;
	const int ours = SA_RESTART | SA_SIGINFO;
	bool known = signal > 0 && signal < NSIG;
	struct sigaction before = { .sa_sigaction = known ? wanted[signal].handler : NULL,
				    .sa_flags = known ? wanted[signal].flags : 0 },
			 changed;

	next = next ? next : NEXT(sigaction);
	if (known && action && *preload_setting() && action->sa_handler != SIG_DFL &&
	    action->sa_handler != SIG_IGN && !(action->sa_flags & SA_RESTART)) {
		wanted[signal].handler = action->sa_sigaction;
		wanted[signal].flags = action->sa_flags;
		changed = *action;
		changed.sa_sigaction = on_signal;
		changed.sa_flags |= ours;
		action = &changed;
	}

	int result = next(signal, action, old);

	if (result == 0 && old && old->sa_sigaction == on_signal) {
		old->sa_sigaction = before.sa_sigaction;
		old->sa_flags = (old->sa_flags & ~ours) | (before.sa_flags & ours);
	}
	return result;
}

/* The C library's own would give away on_signal() as the old handler. */
EXPORT sighandler_t signal(int number, sighandler_t handler)
{
	struct sigaction old;

	return sigaction(number, NULL, &old) == 0 && NEXT(signal)(number, handler) != SIG_ERR
		       ? old.sa_handler
		       : SIG_ERR;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
#endif
