#include "trace/watch/parts.h"

#include "base/dir.h"
#include "base/io.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

static struct iovec far_memory(uint64_t address, size_t len)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr): it is an address in another process */
	return (struct iovec){ .iov_base = (void *)(uintptr_t)address, .iov_len = len };
}

static bool moved_all(ssize_t moved, size_t len)
{
	if (moved >= 0)
		errno = EFAULT;
	return moved == (ssize_t)len;
}

/* Older containers refuse the quick calls, and leave this way open. */
static int open_memory(pid_t thread, int flags)
{
	char path[32];

	snprintf(path, sizeof path, "/proc/%d/mem", (int)thread);
	return io_open(AT_FDCWD, path, flags);
}

static bool is_refusal(ssize_t moved)
{
	return moved < 0 && (errno == EPERM || errno == ENOSYS);
}

bool tracee_read(pid_t thread, uint64_t address, void *data, size_t len)
{
	struct iovec near = { .iov_base = data, .iov_len = len }, far = far_memory(address, len);
	ssize_t got = process_vm_readv(thread, &near, 1, &far, 1, 0);
	int memory = is_refusal(got) ? open_memory(thread, O_RDONLY) : -1;

	if (memory >= 0)
		got = io_read_at(memory, data, len, address) == (ssize_t)len ? (ssize_t)len : 0;
	io_close(&memory);
	return moved_all(got, len);
}

bool tracee_write(pid_t thread, uint64_t address, struct span bytes)
{
	struct iovec near = { .iov_base = (char *)bytes.data, .iov_len = bytes.len },
		     far = far_memory(address, bytes.len);
	ssize_t put = process_vm_writev(thread, &near, 1, &far, 1, 0);
	int memory = is_refusal(put) ? open_memory(thread, O_WRONLY) : -1;

	if (memory >= 0)
		put = pwrite(memory, bytes.data, bytes.len, (off_t)address);
	io_close(&memory);
	return moved_all(put, bytes.len);
}

bool tracee_path(pid_t thread, uint64_t address, struct buf *path)
{
	char piece[512];

	/* No piece crosses a page, since the next page may not be mapped. */
	for (size_t total = 0; total < PATH_MAX;) {
		size_t len = SMALLER(sizeof piece, 4096 - (size_t)((address + total) % 4096));

		if (!tracee_read(thread, address + total, piece, len))
			return false;
		buf_add(path, piece, strnlen(piece, len));
		if (strnlen(piece, len) < len)
			return true;
		total += len;
	}
	errno = EFAULT;
	return false;
}

bool tracee_link(pid_t thread, const char *name, struct buf *target)
{
	char path[64];

	snprintf(path, sizeof path, "/proc/%d/%s", (int)thread, name);
	return dir_read_link(AT_FDCWD, path, target);
}

bool tracee_link_is_path(const struct buf *target)
{
	static const char gone[] = " (deleted)";
	const size_t len = sizeof gone - 1;

	return target->len && target->data[0] == '/' &&
	       (target->len < len || strcmp(target->data + target->len - len, gone) != 0 ||
		access(target->data, F_OK) == 0);
}

bool tracee_file(pid_t thread, const char *name, struct buf *text)
{
	char path[64];

	snprintf(path, sizeof path, "/proc/%d/%s", (int)thread, name);
	return io_read_file(path, text, 64 * MIB);
}

bool tracee_stat(pid_t thread, int fd, struct stat *st)
{
	char path[64];

	snprintf(path, sizeof path, "/proc/%d/fd/%d", (int)thread, fd);
	return stat(path, st) == 0;
}

/* Most threads are their own process, which a null signal tells far quicker than /proc. */
pid_t tracee_process(pid_t thread)
{
	struct buf status = { 0 };
	const char *line = syscall(SYS_tgkill, thread, thread, 0) != 0 &&
					   tracee_file(thread, "status", &status)
				   ? strstr(status.data, "\nTgid:")
				   : NULL;
	pid_t process = line ? (pid_t)strtol(line + strlen("\nTgid:"), NULL, 10) : thread;

	buf_free(&status);
	return process;
}

bool tracee_has_variable(pid_t thread, const char *name)
{
	struct buf all = { 0 }, wanted = { 0 };

	buf_add_char(&all, '\0');
	tracee_file(thread, "environ", &all);
	buf_format(&wanted, "%c%s=", '\0', name);

	bool has = memmem(all.data, all.len, wanted.data, wanted.len) != NULL;

	buf_free(&all);
	buf_free(&wanted);
	return has;
}

bool tracee_seize(pid_t thread)
{
	return ptrace(PTRACE_SEIZE, thread, 0L, 0L) == 0;
}

void tracee_interrupt(pid_t thread)
{
	ptrace(PTRACE_INTERRUPT, thread, 0L, 0L);
}

/* Step back over the instruction that made the call, with the arguments of an execveat(). */
static bool set_call(struct user_regs_struct *registers, const struct redirection *to)
{
#ifdef __x86_64__
	enum { CALL_LENGTH = 2 };

	if (registers->rip != to->address)
		return false;
	registers->rip -= CALL_LENGTH;
	registers->orig_rax = UINT64_MAX; /* so that the kernel restarts nothing itself */
	registers->rax = SYS_execveat;
	registers->rdi = (unsigned)to->program;
	registers->rsi = to->empty_string;
	registers->rdx = to->argv;
	registers->r10 = to->environment;
	registers->r8 = AT_EMPTY_PATH;
#else
	enum { CALL_LENGTH = 4 };

	if (registers->pc != to->address && registers->pc != to->address - CALL_LENGTH)
		return false;
	registers->pc = to->address - CALL_LENGTH;
	registers->regs[8] = SYS_execveat;
	registers->regs[0] = (unsigned)to->program;
	registers->regs[1] = to->empty_string;
	registers->regs[2] = to->argv;
	registers->regs[3] = to->environment;
	registers->regs[4] = AT_EMPTY_PATH;
#endif
	return true;
}

void tracee_redirect(pid_t thread, const struct redirection *to)
{
	struct user_regs_struct registers;
	struct iovec view = { .iov_base = &registers, .iov_len = sizeof registers };
	siginfo_t info = { 0 };

	/* If it has died instead, its status is left for whoever collects it. */
	while (waitid(P_PID, (id_t)thread, &info, WSTOPPED | WEXITED | WNOWAIT | __WALL) != 0)
		if (errno != EINTR)
			return;

	bool at_our_stop = info.si_status >> 8 == PTRACE_EVENT_STOP;

	if (to->program >= 0 && ptrace(PTRACE_GETREGSET, thread, (long)NT_PRSTATUS, &view) == 0 &&
	    set_call(&registers, to))
		ptrace(PTRACE_SETREGSET, thread, (long)NT_PRSTATUS, &view);
	ptrace(PTRACE_DETACH, thread, 0L, at_our_stop ? 0L : (long)info.si_status);
}
