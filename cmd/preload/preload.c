#include "preload.h"

#if PRELOAD_SUPPORTED
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define VARIABLE "LD_PRELOAD="

/* A sanitizer that is linked into the program has its own plans for the address space. */
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
extern void __sanitizer_print_stack_trace(void) __attribute__((weak));
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static char setting[64];
static struct log *shared;
static uint32_t program;

const char *preload_setting(void)
{
	return setting;
}

long preload_ask(enum tracer_question question, long first, long second)
{
	int saved = errno;
	long answer;

	do
		answer = syscall(SYS_faccessat, question, first, second);
	while (answer < 0 && errno == EINTR);
	errno = saved;
	return answer;
}

bool preload_has_log(void)
{
	return shared && !shared->abandoned;
}

long preload_call(long number, long a, long b, long c, long d, long e)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr): the filter knows this address */
	return ((long (*)(long, long, long, long, long, long))GATE_ADDRESS)(number, a, b, c, d, e);
}

bool preload_enter_log(void)
{
	if (!preload_has_log())
		return false;

	uint64_t writers = ++shared->writers;

	if (shared->end + writers * LOG_LONGEST_RECORD <= LOG_ROOM)
		return true;
	shared->writers--;
	return false;
}

void preload_leave_log(void)
{
	shared->writers--;
}

/* A writer that finds its place taken moves the end on, in case the other has been killed. */
static struct log_record *claim(uint32_t size)
{
	for (;;) {
		uint32_t at = shared->end, taken = 0;
		struct log_record *record = (struct log_record *)(shared->records + at);
		bool is_ours = atomic_compare_exchange_strong(&record->size, &taken, size);

		atomic_compare_exchange_strong(&shared->end, &at,
					       at + (is_ours ? size : taken & ~(uint32_t)LOG_DONE));
		if (is_ours)
			return record;
	}
}

void preload_log(const struct logged_call *call)
{
	size_t size = sizeof(struct log_record) + strlen(call->start) + strlen(call->path) + 2;

	size = (size + LOG_ALIGN - 1) / LOG_ALIGN * LOG_ALIGN;

	struct log_record *record = claim((uint32_t)size);

	record->program = program;
	record->flags = (uint32_t)call->flags;
	record->device = call->device;
	record->inode = call->inode;
	record->operation = (uint8_t)call->operation;
	record->outcome = (uint8_t)call->outcome;
	stpcpy(stpcpy(record->text, call->start) + 1, call->path);
	record->size = (uint32_t)size | LOG_DONE;
}

/* The program must see the environment that it was given. hand_on.c hands the setting on. */
static void take_setting(void)
{
	for (char **variable = environ; variable && *variable; variable++) {
		if (strncmp(*variable, VARIABLE "/proc/", strlen(VARIABLE "/proc/")) != 0 ||
		    strlen(*variable) >= sizeof setting)
			continue;
		stpcpy(setting, *variable);
		launch_drop_variable(variable);
		return;
	}
}

/* The tracer has the log open beside this library. */
static void map_log(void)
{
	long answer = preload_ask(ASK_LOG, (long)"", F_OK);
	const char *library = setting + strlen(VARIABLE);
	char path[sizeof setting + 16];

	snprintf(path, sizeof path, "%.*s/%ld", (int)(strrchr(library, '/') - library), library,
		 answer >> 32);

	int fd = answer > 0 ? (int)syscall(SYS_openat, AT_FDCWD, path, O_RDWR | O_CLOEXEC) : -1;
	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	void *const gate = (void *)GATE_ADDRESS;

	if (fd < 0)
		return;
	if (mmap(gate, GATE_SIZE, PROT_READ | PROT_EXEC, MAP_SHARED | MAP_FIXED_NOREPLACE, fd, 0) ==
	    gate) {
		void *mapped = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, fd,
				    GATE_SIZE);

		program = (uint32_t)answer;
		shared = mapped == MAP_FAILED ? NULL : mapped;
	}
	close(fd);
}

/* The constructors of other libraries run before ours, and may have something to tell. */
__attribute__((constructor)) static void start(void)
{
	static _Atomic bool started;
	int saved = errno;

	if (started || !environ || atomic_exchange(&started, true))
		return;
	take_setting();
	if (*setting && !__sanitizer_print_stack_trace)
		map_log();
	errno = saved;
}

bool preload_tell(enum log_operation operation, const char *text)
{
	start();
	if (!preload_has_log() || strnlen(text, PATH_MAX) == PATH_MAX)
		return false;
	if (!preload_enter_log())
		return preload_ask(TELL_UNLOGGED, (long)text, operation) == 0;
	preload_log(&(struct logged_call){ .operation = operation, .start = "", .path = text });
	preload_leave_log();
	return true;
}
#endif
