/* Our side of the preloaded library; see preload/protocol.h. */
#include "trace/watch/parts.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/program.h"
#include "base/setting.h"
#include "protocol.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define DAMAGED "a process has damaged the tracer's log"

/* Move the arguments of a C function to where the kernel wants them, call it, and return. */
static const char gate[] = "\xf3\x0f\x1e\xfa" /* endbr64 */
			   "\x48\x89\xf8"     /* mov %rdi, %rax */
			   "\x48\x89\xf7"     /* mov %rsi, %rdi */
			   "\x48\x89\xd6"     /* mov %rdx, %rsi */
			   "\x48\x89\xca"     /* mov %rcx, %rdx */
			   "\x4d\x89\xc2"     /* mov %r8, %r10 */
			   "\x4d\x89\xc8"     /* mov %r9, %r8 */
			   "\x0f\x05"         /* syscall */
			   "\xc3";            /* ret */

_Static_assert(sizeof gate == GATE_RETURN + 2, "the filter knows where the call returns to");

/* A library on a file system that is mounted noexec would make every loader complain. */
static bool can_be_mapped(int fd)
{
	void *page = mmap(NULL, GATE_SIZE, PROT_READ | PROT_EXEC, MAP_PRIVATE, fd, 0);

	return page != MAP_FAILED && munmap(page, GATE_SIZE) == 0;
}

void fast_path_open(struct fast_path *fast)
{
	*fast = (struct fast_path){ .library = -1, .file = -1 };
	if (!PRELOAD_SUPPORTED || setting_flag("GTS_CACHE_NO_PRELOAD") || getenv("LD_PRELOAD"))
		return;
	char *path = program_library("trace.so");

	fast->library = path ? io_open(AT_FDCWD, path, O_RDONLY) : -1;
	free(path);
	if (fast->library >= 0 && loader_is_whole_library(fast->library) &&
	    can_be_mapped(fast->library))
		fast->file = memfd_create("log", MFD_CLOEXEC);
	if (fast->file < 0 || !io_write(fast->file, span_from(gate, sizeof gate)) ||
	    ftruncate(fast->file, GATE_SIZE + sizeof *fast->log) != 0)
		return;

	void *log = mmap(NULL, sizeof *fast->log, PROT_READ | PROT_WRITE, MAP_SHARED, fast->file,
			 GATE_SIZE);

	fast->log = log == MAP_FAILED ? NULL : log;
}

void fast_path_abandon(struct fast_path *fast)
{
	if (!fast->log)
		return;
	fast->log->abandoned = true;
	munmap(fast->log, sizeof *fast->log);
	fast->log = NULL;
}

void fast_path_close(struct fast_path *fast)
{
	fast_path_abandon(fast);
	io_close(&fast->library);
	io_close(&fast->file);
	free(fast->unfinished.items);
}

/* The path goes through /proc, since the loader would split the real one at a blank or a colon. */
char *fast_path_offer(const struct fast_path *fast, const char *program)
{
	struct buf path = { 0 };

	if (!fast->log || !loader_takes_preload(".", program))
		return NULL;
	buf_format(&path, "/proc/%d/fd/%d", (int)getpid(), fast->library);
	return buf_take(&path);
}

static bool agrees_with(const struct log_record *record, const struct file *file)
{
	if (record->outcome == LOG_ABSENT)
		return file->type == FILE_MISSING;
	return file->type != FILE_MISSING && file->stamp.inode == record->inode &&
	       file->stamp.device == record->device;
}

/*
 * What we see at a path must be the file that the call met. The call is over, and something else
 * may since have replaced the file, or a directory above it.
 */
static void check_outcome(struct watch *watch, struct destination destination,
			  const struct log_record *record)
{
	const struct node *node = destination.blocker ? destination.blocker : destination.node;

	if (!node || record->outcome == LOG_INTERRUPTED || node_may_have_changed(node))
		return;
	if (!agrees_with(record, &node->before))
		watch->events->met_other_file(watch->model, node);
}

static void report_pathless(const struct actor *actor, uint64_t operation, const char *text)
{
	const struct events *events = actor->watch->events;

	if (operation == LOG_SECONDS)
		events->read_clock(actor, READING_SECONDS);
	else if (operation == LOG_CLOCK)
		events->read_clock(actor, READING_EXACT);
	else if (operation == LOG_DRAW)
		events->drew(actor, LIBC_SEED_SIZE, 0);
	else if (operation == LOG_VARIABLE)
		events->asked_variable(actor, text);
	else
		watch_lose_track(actor->watch, DAMAGED);
}

static void report_record(struct actor *actor, const struct log_record *record, size_t size)
{
	static const enum question questions[] = { [LOG_STAT] = QUESTION_STAT,
						   [LOG_ACCESS] = QUESTION_ACCESS,
						   [LOG_WRITABLE] = QUESTION_WRITABLE,
						   [LOG_FIND] = QUESTION_TYPE };
	struct wire in = { .rest = span_from(record->text,
					     size - offsetof(struct log_record, text)) };
	struct given_path given = { 0 };

	buf_add_string(&given.start, wire_string(&in));
	buf_add_string(&given.path, wire_string(&in));
	if (in.bad || record->program >= actor->watch->processes.programs.len) {
		watch_lose_track(actor->watch, DAMAGED);
	} else if (record->operation > LOG_FIND) {
		actor->program = actor->watch->processes.programs.items[record->program];
		report_pathless(actor, record->operation, buf_string(&given.path));
	} else {
		actor->program = actor->watch->processes.programs.items[record->program];
		check_outcome(actor->watch,
			      record->operation == LOG_OPEN
				      ? decode_open(actor, &given, record->flags)
				      : decode_examine(actor, &given,
						       !(record->flags & AT_SYMLINK_NOFOLLOW),
						       questions[record->operation]),
			      record);
	}
	given_path_free(&given);
}

/* Report the record at a position if it is finished. Returns its size with LOG_DONE, or 0 at the
 * end. */
static uint32_t visit(const struct fast_path *fast, struct actor *actor, size_t at)
{
	const struct log_record *record = (const struct log_record *)(fast->log->records + at);
	uint32_t state = record->size, size = state & ~(uint32_t)LOG_DONE;

	if (state && (size < sizeof *record || size % LOG_ALIGN || size >= LOG_ROOM - at)) {
		watch_lose_track(actor->watch, DAMAGED);
		return 0;
	}
	if (state & LOG_DONE)
		report_record(actor, record, size);
	return state;
}

void fast_path_drain(struct watch *watch)
{
	struct fast_path *fast = &watch->fast;
	struct actor actor = { .watch = watch, .model = watch->model };
	size_t kept = 0;

	if (!fast->log)
		return;
	/* With no writer at work, all that is in the log is about to be reported. */
	uint32_t nobody = 0;
	bool empties =
		fast->log->end > LOG_ROOM / 2 &&
		atomic_compare_exchange_strong(&fast->log->writers, &nobody, LOG_BEING_EMPTIED);

	for (size_t i = 0; i < fast->unfinished.len; i++)
		if (!(visit(fast, &actor, fast->unfinished.items[i]) & LOG_DONE))
			fast->unfinished.items[kept++] = fast->unfinished.items[i];
	fast->unfinished.len = kept;
	for (uint32_t state; (state = visit(fast, &actor, fast->next));
	     fast->next += state & ~(uint32_t)LOG_DONE)
		if (!(state & LOG_DONE))
			*VEC_ADD(&fast->unfinished) = fast->next;
	if (empties) {
		memset(fast->log->records, 0, fast->next);
		fast->next = fast->unfinished.len = 0;
		fast->log->end = 0;
		fast->log->writers -= LOG_BEING_EMPTIED;
	}
}

bool fast_path_is_question(const struct stop *stop)
{
	int dir = (int)stop_argument(stop, 1);

	return stop->native && stop->number == SYS_faccessat &&
	       (dir == ASK_LOG || dir == ASK_LOAD || dir == TELL_DEATH || dir == TELL_UNLOGGED);
}

int64_t fast_path_answer(const struct fast_path *fast, const struct actor *actor)
{
	struct given_path given = { 0 };

	const int question = (int)stop_argument(actor->stop, 1);

	if (question == TELL_DEATH) {
		deaths_note(actor->watch, (pid_t)stop_argument(actor->stop, 2),
			    (int)stop_argument(actor->stop, 3));
		return 0;
	}
	if (!fast->log)
		return 0;
	if (question == TELL_UNLOGGED) {
		decode_path(actor, (struct path_args){ .path = 2 }, INTENT_LOOK, &given);
		report_pathless(actor, stop_argument(actor->stop, 3), buf_string(&given.path));
		given_path_free(&given);
		return 0;
	}
	if (question == ASK_LOG) {
		actor->program->library_loads++;
		return (int64_t)fast->file << 32 | (int64_t)actor->program->number;
	}

	bool takes =
		decode_path(actor, (struct path_args){ .path = 2 }, INTENT_LOOK, &given) &&
		loader_takes_preload(given.start.len ? given.start.data : "/", given.path.data);

	given_path_free(&given);
	return takes;
}
