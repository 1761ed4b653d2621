/* The processes of the run: which program each thread is running, and how each one ends. */
#include "trace/watch/parts.h"

#include "base/mem.h"
#include "base/program.h"
#include "base/signals.h"
#include "known/programs.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

static struct program *add_program(struct processes *processes, const char *file,
				   struct span command, struct xxh identity)
{
	struct program *program = mem_array(1, sizeof *program);

	for (struct wire in = { .rest = command }; wire_more(&in);)
		strvec_add(&program->argv, wire_string(&in));
	program->file = mem_string(file);
	program->identity = identity;
	program->number = processes->programs.len;
	index_add(&processes->program_index, xxh_short(identity), program->number);
	*VEC_ADD(&processes->programs) = program;
	return program;
}

static struct program *find_program(const struct processes *processes, struct xxh identity)
{
	struct index_probe probe = index_probe(&processes->program_index, xxh_short(identity));

	while (index_next(&probe))
		if (xxh_equal(processes->programs.items[probe.position]->identity, identity))
			return processes->programs.items[probe.position];
	return NULL;
}

/* Ask the kernel what a thread is running, and report that this has started. */
static struct program *identify(struct watch *watch, pid_t thread)
{
	struct buf text = { 0 };

	tracee_link(thread, "exe", &text);

	const char *variable = programs_telling_variable(buf_string(&text));
	const bool has_variable = variable && tracee_has_variable(thread, variable);

	buf_add_char(&text, '\0');
	buf_add_char(&text, (char)has_variable);

	const size_t start = text.len;

	tracee_file(thread, "cmdline", &text);

	const struct xxh identity = xxh_of(buf_span(&text));
	struct program *program = find_program(&watch->processes, identity);

	if (!program)
		program = add_program(&watch->processes, text.data,
				      span_after(buf_span(&text), start), identity);
	program->has_telling_variable = has_variable;
	buf_free(&text);
	watch->events->started(&(struct actor){
		.watch = watch, .model = watch->model, .program = program, .thread = thread });
	return program;
}

static struct thread *thread_for(struct processes *processes, pid_t id, bool *is_new)
{
	const uint32_t hash = (uint32_t)id * 0x9e3779b1U;
	struct index_probe probe = index_probe(&processes->thread_index, hash);

	*is_new = false;
	while (index_next(&probe))
		if (processes->threads.items[probe.position].id == id)
			return &processes->threads.items[probe.position];
	*is_new = true;
	index_add(&processes->thread_index, hash, processes->threads.len);
	VEC_ADD(&processes->threads)->id = id;
	return &processes->threads.items[processes->threads.len - 1];
}

/* A process may have rewritten its arguments by the time that it starts a thread. */
struct program *processes_program(struct watch *watch, pid_t thread)
{
	struct processes *processes = &watch->processes;
	bool is_new, unused;
	struct program *program = thread_for(processes, thread, &is_new)->program;

	if (!program && is_new)
		program = thread_for(processes, tracee_process(thread), &unused)->program;
	if (!program)
		program = identify(watch, thread);
	thread_for(processes, thread, &unused)->program = program;
	return program;
}

void processes_exec(struct processes *processes, pid_t thread)
{
	enum { FAR_BACK = 4096 };
	bool is_new;

	/* Ids that start over would meet those of processes long gone. */
	for (size_t i = 0; thread < processes->last_exec - FAR_BACK && i < processes->threads.len;
	     i++)
		processes->threads.items[i].program = NULL;
	processes->last_exec = thread;
	thread_for(processes, thread, &is_new)->program = NULL;
	thread_for(processes, tracee_process(thread), &is_new)->program = NULL;
}

void processes_free(struct processes *processes)
{
	for (size_t i = 0; i < processes->programs.len; i++) {
		struct program *program = processes->programs.items[i];

		strvec_free(&program->argv);
		free(program->file);
		free(program);
	}
	free(processes->programs.items);
	free(processes->threads.items);
	index_free(&processes->program_index);
	index_free(&processes->thread_index);
	for (size_t i = 0; i < processes->awaited.len; i++)
		io_close(&processes->awaited.items[i].handle);
	free(processes->awaited.items);
	free(processes->sent.items);
	*processes = (struct processes){ 0 };
}

bool processes_owns(const struct watch *watch, pid_t pid)
{
	if (pid <= 0 || pid == getpid() || pid == group_signal_watcher())
		return false;
	return process_descends(pid, watch->ancestor) == KIN_YES;
}

/*
 * Noticing that a signal from outside has killed a process of the run, as the kernel does when
 * memory is short. A shell hides that, where it befalls an early stage of a pipeline.
 *
 * Only a parent learns how its child ended. The preloaded library passes that on. For a parent
 * without the library we ask the kernel, which keeps the answer from Linux 6.15 on.
 */

/* From Linux 5.3 and 6.15, which the headers may predate. */
enum { CALL_PIDFD_OPEN = 434, INFO_EXIT = 1 << 3 };
struct pidfd_answer {
	uint64_t mask, cgroup;
	uint32_t ids[11];
	int32_t status;
};
#define GET_PROCESS_INFO _IOWR(0xff, 11, struct pidfd_answer)

/* A program that catches a signal from outside often ends by sending it to itself. */
void deaths_note_sent(struct watch *watch, pid_t sender, pid_t target, int signal)
{
	if (signal == SIGABRT || (signal && tracee_process(sender) != tracee_process(target)))
		*VEC_ADD(&watch->processes.sent) =
			(struct sent_signal){ .target = target, .signal = signal };
}

static bool is_own_doing(const struct watch *watch, pid_t pid, int signal)
{
	if (signal == SIGPIPE)
		return true;
	if (signal == SIGSEGV || signal == SIGILL || signal == SIGFPE || signal == SIGTRAP)
		return true;
	for (size_t i = 0; i < watch->processes.sent.len; i++)
		if (watch->processes.sent.items[i].signal == signal &&
		    (!pid || watch->processes.sent.items[i].target == pid))
			return true;
	return false;
}

void deaths_note(struct watch *watch, pid_t pid, int signal)
{
	if (!is_own_doing(watch, pid, signal))
		watch->events->killed(watch->model, signal);
}

void deaths_collect(struct watch *watch)
{
	for (size_t i = watch->processes.awaited.len; i--;) {
		struct awaited_child *child = &watch->processes.awaited.items[i];
		struct pidfd_answer info = { .mask = INFO_EXIT };

		if (ioctl(child->handle, IOCTL_REQUEST(GET_PROCESS_INFO), &info) != 0 ||
		    !(info.mask & INFO_EXIT))
			continue;
		if (WIFSIGNALED(info.status))
			deaths_note(watch, child->pid, WTERMSIG(info.status));
		io_close(&child->handle);
		*child = watch->processes.awaited.items[--watch->processes.awaited.len];
	}
}

static void watch_child(struct watch *watch, pid_t pid)
{
	for (size_t i = 0; i < watch->processes.awaited.len; i++)
		if (watch->processes.awaited.items[i].pid == pid)
			return;

	int handle = (int)syscall(CALL_PIDFD_OPEN, pid, 0);

	if (handle >= 0)
		*VEC_ADD(&watch->processes.awaited) =
			(struct awaited_child){ .pid = pid, .handle = handle };
}

void deaths_watch(struct watch *watch, pid_t thread, pid_t which)
{
	struct buf list = { 0 };
	char name[48], *end;

	deaths_collect(watch);
	if (which > 0) {
		watch_child(watch, which);
		return;
	}
	snprintf(name, sizeof name, "task/%d/children", (int)thread);
	tracee_file(thread, name, &list);
	for (const char *at = buf_string(&list); (which = (pid_t)strtol(at, &end, 10)) > 0;
	     at = end)
		watch_child(watch, which);
	buf_free(&list);
}
