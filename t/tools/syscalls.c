/* syscalls: do to a path what the shell cannot, for the tracer's tests. */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#ifdef __linux__
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

static int print_file(long fd)
{
	char text[256];
	ssize_t len = read((int)fd, text, sizeof text);

	return len < 0 || write(STDOUT_FILENO, text, (size_t)len) != len;
}

static void *read_in_thread(void *path)
{
	print_file(open(path, O_RDONLY));
	return NULL;
}

static int with_thread(char **args)
{
	pthread_t thread;

	return pthread_create(&thread, NULL, read_in_thread, args[0]) || pthread_join(thread, NULL);
}

static int with_openat2(char **args)
{
	const unsigned long long how[3] = { O_RDONLY };

	return print_file(syscall(437, open(args[0], O_RDONLY), args[1], how, sizeof how));
}

static int under_other_root(char **args)
{
	const unsigned long long how[3] = { O_RDONLY, 0, 0x10 }; /* RESOLVE_IN_ROOT */

	return print_file(syscall(437, open(args[0], O_RDONLY), args[1], how, sizeof how));
}

/* Whether the file system takes it does not matter. */
static int with_xattr(char **args)
{
	syscall(SYS_setxattr, args[0], "user.note", "x", 1, 0);
	return 0;
}

static int with_bad_address(char **args)
{
	syscall(SYS_openat, AT_FDCWD, 1, O_RDONLY);
	return puts(args[0]) < 0;
}

/* The memory of such a process is closed to a tracer that lacks privilege. */
static int in_secret(char **args)
{
	return prctl(PR_SET_DUMPABLE, 0, 0, 0, 0) || print_file(open(args[0], O_RDONLY));
}

static int with_io_uring(char **args)
{
	char parameters[120] = "";

	syscall(425, 1, parameters);
	return puts(args[0]) < 0;
}

/* On x86-64, this bit asks for the x32 ABI. Anywhere, it is no call that the tracer knows. */
static int with_other_abi(char **args)
{
	syscall(0x40000000 | SYS_getpid);
	return puts(args[0]) < 0;
}

static int refuse(unsigned call, unsigned error)
{
	struct sock_filter rules[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog filter = { .len = sizeof rules / sizeof *rules, .filter = rules };

	return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) &&
	       (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ||
		prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter));
}

/* Run a command where seccomp() is refused, as some containers have it. */
static int without_seccomp(char **args)
{
	return refuse(SYS_seccomp, EPERM) || execvp(args[0], args);
}

/* Run one without the calls that Docker's default profile refuses, and that a program might try. */
static int in_container(char **args)
{
	enum { IO_URING_SETUP = 425, CLONE3 = 435, PIDFD_GETFD = 438, PROCESS_MADVISE = 440 };
	static const unsigned refused[] = {
		SYS_kcmp,
		PIDFD_GETFD,
		PROCESS_MADVISE,
		IO_URING_SETUP,
		SYS_unshare,
		SYS_setns,
		SYS_mount,
		SYS_umount2,
		SYS_pivot_root,
		SYS_bpf,
		SYS_perf_event_open,
		SYS_fanotify_init,
		SYS_userfaultfd,
		SYS_keyctl,
		SYS_add_key,
		SYS_request_key,
		SYS_open_by_handle_at,
		SYS_syslog,
		SYS_acct,
		SYS_quotactl,
	};

	for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
		if (refuse(refused[i], EPERM))
			return 1;
	return refuse(CLONE3, ENOSYS) || execvp(args[0], args);
}

/* Older profiles refuse these too. */
static int in_old_container(char **args)
{
	enum { PIDFD_OPEN = 434, CLOSE_RANGE = 436 };

	return refuse(SYS_process_vm_readv, EPERM) || refuse(SYS_process_vm_writev, EPERM) ||
	       refuse(PIDFD_OPEN, EPERM) || refuse(CLOSE_RANGE, EPERM) || in_container(args);
}

/* Ask for the kind of page in which the vDSO keeps its random state. */
static int with_droppable_page(char **args)
{
	enum { DROPPABLE = 8 };

	return puts(mmap(NULL, 4096, PROT_READ, DROPPABLE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED
			    ? "refused"
			    : args[0]) < 0;
}

/* Ask for a seccomp listener, as another tracer would. */
static int with_listener(char **args)
{
	struct sock_filter rule = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
	struct sock_fprog filter = { .len = 1, .filter = &rule };

	if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
	    syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER,
		    &filter) < 0)
		return 1;
	return puts(args[0]) < 0;
}

/* Write lines to both streams in turn, and never wait for room, as an event loop does at its exit.
 */
static int without_waiting(char **args)
{
	for (int fd = STDOUT_FILENO; fd <= STDERR_FILENO; fd++)
		fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) | O_NONBLOCK);
	for (int line = 0; line < 300; line++)
		dprintf(line % 3 ? STDOUT_FILENO : STDERR_FILENO, "%s %d\n", args[0], line);
	return 0;
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		int (*run)(char **args);
	} ways[] = {
		{ .name = "thread", .run = with_thread },
		{ .name = "openat2", .run = with_openat2 },
		{ .name = "io_uring", .run = with_io_uring },
		{ .name = "other-abi", .run = with_other_abi },
		{ .name = "no-seccomp", .run = without_seccomp },
		{ .name = "in-root", .run = under_other_root },
		{ .name = "xattr", .run = with_xattr },
		{ .name = "bad-address", .run = with_bad_address },
		{ .name = "secret", .run = in_secret },
		{ .name = "container", .run = in_container },
		{ .name = "old-container", .run = in_old_container },
		{ .name = "droppable", .run = with_droppable_page },
		{ .name = "listener", .run = with_listener },
		{ .name = "no-wait", .run = without_waiting },
	};

	for (size_t i = 0; argc > 2 && i < sizeof ways / sizeof *ways; i++)
		if (strcmp(argv[1], ways[i].name) == 0)
			return ways[i].run(argv + 2);
	return 2;
}

#else

int main(void)
{
	return 2;
}

#endif
