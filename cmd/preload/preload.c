#include "preload.h"

#if PRELOAD_SUPPORTED
#include <errno.h>
#include <fcntl.h>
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

long preload_ask(int question, const char *path)
{
	int saved = errno;
	long answer;

	do
		answer = syscall(SYS_faccessat, question, path, F_OK);
	while (answer < 0 && errno == EINTR);
	errno = saved;
	return answer;
}

bool preload_has_log(void)
{
	return shared && shared->end < LOG_SIZE - LOG_MARGIN;
}

long preload_call(long number, long a, long b, long c, long d, long e)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr): the filter knows this address */
	return ((long (*)(long, long, long, long, long, long))GATE_ADDRESS)(number, a, b, c, d, e);
}

static struct log_record *claim(uint32_t size)
{
	for (uint32_t at = shared->end; at < LOG_SIZE - sizeof *shared - size;) {
		struct log_record *record = (struct log_record *)(shared->records + at);
		uint32_t taken = 0;

		if (atomic_compare_exchange_strong(&record->size, &taken, size)) {
			shared->end = at + size;
			return record;
		}
		at += taken & ~(uint32_t)LOG_DONE;
	}
	shared->lost = 1;
	return NULL;
}

void preload_log(enum log_operation operation, const char *start, const char *path, int flags,
		 long result)
{
	size_t size =
		(sizeof(struct log_record) + strlen(start) + strlen(path) + 2 + LOG_ALIGN - 1) /
		LOG_ALIGN * LOG_ALIGN;
	struct log_record *record = claim((uint32_t)size);

	if (!record)
		return;
	record->program = program;
	record->flags = (uint32_t)flags;
	record->operation = (uint8_t)operation;
	record->outcome = result >= 0 ? LOG_FOUND : result == -ENOENT ? LOG_ABSENT : LOG_UNCLEAR;
	stpcpy(stpcpy(record->text, start) + 1, path);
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
	long answer = preload_ask(ASK_LOG, "");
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
		void *mapped =
			mmap(NULL, LOG_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, GATE_SIZE);

		program = (uint32_t)answer;
		shared = mapped == MAP_FAILED ? NULL : mapped;
	}
	close(fd);
}

__attribute__((constructor)) static void start(void)
{
	int saved = errno;

	take_setting();
	if (*setting && !__sanitizer_print_stack_trace)
		map_log();
	errno = saved;
}
#endif
