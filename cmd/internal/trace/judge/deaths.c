#include "trace/judge/deaths.h"

#include "base/mem.h"
#include "trace/watch/tracee.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* From Linux 5.3 and 6.15, which the headers may predate. */
enum { CALL_PIDFD_OPEN = 434, INFO_EXIT = 1 << 3 };
struct process_info {
	uint64_t mask, cgroup;
	uint32_t ids[11];
	int32_t status;
};
#define GET_PROCESS_INFO _IOWR(0xff, 11, struct process_info)

/* A program that catches a signal from outside often ends by sending it to itself. */
void deaths_note_sent(struct model *model, pid_t sender, pid_t target, int signal)
{
	if (signal == SIGABRT || (signal && tracee_process(sender) != tracee_process(target)))
		*VEC_ADD(&model->sent) = (struct sent_signal){ .target = target, .signal = signal };
}

static bool is_own_doing(const struct model *model, pid_t pid, int signal)
{
	if (signal == SIGPIPE)
		return true;
	if (signal == SIGSEGV || signal == SIGILL || signal == SIGFPE || signal == SIGTRAP)
		return true;
	for (size_t i = 0; i < model->sent.len; i++)
		if (model->sent.items[i].signal == signal &&
		    (!pid || model->sent.items[i].target == pid))
			return true;
	return false;
}

void deaths_note(struct model *model, pid_t pid, int signal)
{
	if (is_own_doing(model, pid, signal))
		return;
	model_incomplete(model, "one of its processes was killed by signal %d", signal);
	model->report.unsettled = true;
}

void deaths_collect(struct watched_children *children, struct model *model)
{
	for (size_t i = children->len; i--;) {
		struct watched_child *child = &children->items[i];
		struct process_info info = { .mask = INFO_EXIT };

		if (ioctl(child->handle, IOCTL_REQUEST(GET_PROCESS_INFO), &info) != 0 ||
		    !(info.mask & INFO_EXIT))
			continue;
		if (WIFSIGNALED(info.status))
			deaths_note(model, child->pid, WTERMSIG(info.status));
		io_close(&child->handle);
		*child = children->items[--children->len];
	}
}

static void watch_child(struct watched_children *children, pid_t pid)
{
	for (size_t i = 0; i < children->len; i++)
		if (children->items[i].pid == pid)
			return;

	int handle = (int)syscall(CALL_PIDFD_OPEN, pid, 0);

	if (handle >= 0)
		*VEC_ADD(children) = (struct watched_child){ .pid = pid, .handle = handle };
}

void deaths_watch(struct watched_children *children, struct model *model, pid_t thread, pid_t which)
{
	struct buf list = { 0 };
	char name[48], *end;

	deaths_collect(children, model);
	if (which > 0) {
		watch_child(children, which);
		return;
	}
	snprintf(name, sizeof name, "task/%d/children", (int)thread);
	tracee_file(thread, name, &list);
	for (const char *at = buf_string(&list); (which = (pid_t)strtol(at, &end, 10)) > 0;
	     at = end)
		watch_child(children, which);
	buf_free(&list);
}

void deaths_free(struct watched_children *children)
{
	for (size_t i = 0; i < children->len; i++)
		io_close(&children->items[i].handle);
	free(children->items);
	*children = (struct watched_children){ 0 };
}
