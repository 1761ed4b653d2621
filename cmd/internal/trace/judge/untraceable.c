#include "trace/judge/untraceable.h"

#include "base/path.h"
#include "base/program.h"
#include "base/strvec.h"
#include "trace/watch/stand_in.h"
#include "trace/watch/tracee.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

bool untraceable_is_privileged(const char *path)
{
	struct stat st;

	if (stat(path, &st) != 0 || !S_ISREG(st.st_mode))
		return false;
	return st.st_mode & (S_ISUID | S_ISGID) ||
	       getxattr(path, "security.capability", NULL, 0) > 0;
}

/* Whether any argument of an exec is among some words. */
static bool has_argument(pid_t thread, uint64_t argv, const char *words)
{
	struct buf word = { 0 };
	uint64_t address;
	bool has = false;

	for (; !has && tracee_read(thread, argv, &address, sizeof address) && address;
	     argv += sizeof address) {
		buf_resize(&word, 0);
		has = tracee_path(thread, address, &word) && words_match(words, buf_string(&word));
	}
	buf_free(&word);
	return has;
}

static bool is_tracer(pid_t thread, const char *name, uint64_t argv)
{
	if (strcmp(name, "run-cached") == 0)
		return has_argument(thread, argv, "--trace --try-trace");
	if (words_match("trace-deps build-cached xargs-cached gdb gdbserver lldb* strace ltrace rr",
			name))
		return !has_argument(thread, argv, "--version");
	return false;
}

static bool same_link(pid_t thread, const char *name)
{
	struct buf theirs = { 0 }, ours = { 0 };

	tracee_link(thread, name, &theirs);
	tracee_link(getpid(), name, &ours);

	bool same = span_equal(buf_span(&theirs), buf_span(&ours));

	buf_free(&theirs);
	buf_free(&ours);
	return same;
}

static struct span status_line(const struct buf *status, const char *label)
{
	const char *start = strstr(buf_string(status), label);

	return start ? span_from(start, 1 + strcspn(start + 1, "\n")) : span_of("");
}

/* The agent has our powers. A process that has given up any of them must not get them back. */
static bool has_our_powers(const struct model *model, pid_t thread)
{
	static const char *const links[] = { "root",   "ns/mnt", "ns/user", "ns/pid",
					     "ns/net", "ns/ipc", "ns/uts" };
	static const char *const labels[] = { "\nUid:",    "\nGid:",    "\nGroups:",
					      "\nCapPrm:", "\nCapBnd:", "\nTracerPid:" };
	struct buf theirs = { 0 }, ours = { 0 };
	bool same = !model->demands.confines_itself && tracee_file(thread, "status", &theirs) &&
		    tracee_file(getpid(), "status", &ours);

	for (size_t i = 0; same && i < COUNT(labels); i++)
		same = span_equal(status_line(&theirs, labels[i]), status_line(&ours, labels[i]));
	for (size_t i = 0; same && i < COUNT(links); i++)
		same = same_link(thread, links[i]);
	buf_free(&theirs);
	buf_free(&ours);
	return same;
}

/* A caller with privileges of its own can install the filter and leave setuid programs armed. */
static bool filter_disarms(pid_t thread)
{
	struct buf status = { 0 };
	bool disarms = prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0) == 0 &&
		       tracee_file(thread, "status", &status) &&
		       strstr(status.data, "\nNoNewPrivs:\t1");

	buf_free(&status);
	return disarms;
}

/* The path is kept as it was given, where it can be, since a program may go by that. */
static bool run_stand_in(const struct observer *observer, const struct call *call, int listener)
{
	const struct stop *stop = observer->stop;
	const uint64_t path_address = stop_argument(stop, call->first.path);
	char *stand_in = program_library("stand-in");
	int file = stand_in && access(stand_in, X_OK) == 0 ? io_open(AT_FDCWD, stand_in, O_RDONLY)
							   : -1;
	struct buf path = { 0 };
	bool seized = file >= 0 && listener_kernel_is_from(5, 9) &&
		      tracee_path(stop->thread, path_address, &path) && tracee_seize(stop->thread);

	if (seized) {
		int line = stand_in_start_agent(
			call->first.dir ? observer->model->latest.executed->before.path
					: path.data);
		struct redirection to = { .address = stop->address,
					  .program = -1,
					  .empty_string = path_address + path.len,
					  .argv = stop_argument(stop, call->first.path + 1U),
					  .environment =
						  stop_argument(stop, call->first.path + 2U) };

		if (line >= 0 && listener_give(listener, stop, line, 0) >= 0)
			to.program = listener_give(listener, stop, file, O_CLOEXEC);
		io_close(&line);
		tracee_interrupt(stop->thread);
		listener_answer(listener, stop, -EAGAIN);
		tracee_redirect(stop->thread, &to);
	}
	buf_free(&path);
	io_close(&file);
	free(stand_in);
	return seized;
}

bool untraceable_divert(const struct observer *observer, const struct call *call, int listener)
{
	struct model *model = observer->model;
	const pid_t thread = observer->stop->thread;
	const char *path = model->latest.executed->before.path;

	if (model->latest.executed->before.type == FILE_MISSING && !model->latest.executed->written)
		return false;
	if (untraceable_is_privileged(path)) {
		model_untraceable(model, "%s: a setuid or setgid program", path);
		if (!filter_disarms(thread))
			return false;
	} else if (is_tracer(thread, path_base(path),
			     stop_argument(observer->stop, call->first.path + 1U))) {
		model_untraceable(model, "it starts a tracer of its own, %s", path_base(path));
	} else {
		return false;
	}
	return access(path, X_OK) == 0 && has_our_powers(model, thread) &&
	       run_stand_in(observer, call, listener);
}

/* A file that the run emptied before it read any of it will be emptied again. */
static bool can_be_written_again(const struct node *node)
{
	if (node->before.type == FILE_MISSING)
		return !node->appended || !node->parent ||
		       node->parent->before.type != FILE_DIRECTORY;
	return node->before.type == FILE_REGULAR && node->emptied && !node->asked &&
	       node->change.kind != DEP_EDIT;
}

bool untraceable_can_undo(const struct model *model)
{
	if (model->report.incomplete.len || model->report.volatility.len)
		return false;
	for (size_t i = 0; i < model->nodes.len; i++)
		if (model->nodes.items[i]->written && !can_be_written_again(model->nodes.items[i]))
			return false;
	return true;
}

/* Orphans come to us, so each round collects what the one before has killed. */
static void kill_processes(const struct model *model)
{
	for (size_t found = 1, rounds = 0; found && rounds < 1000; rounds++) {
		struct dir_list list = { 0 };

		found = 0;
		dir_list(&list, AT_FDCWD, "/proc", 0);
		for (size_t i = 0; i < list.len; i++) {
			pid_t pid = (pid_t)strtol(list.items[i].name, NULL, 10);

			if (!model_owns_process(model, pid))
				continue;
			found++;
			kill(pid, SIGKILL);
			waitpid(pid, NULL, 0);
		}
		dir_list_free(&list);
	}
}

void untraceable_undo(const struct model *model)
{
	kill_processes(model);
	for (size_t i = model->nodes.len; i--;) {
		const struct node *node = model->nodes.items[i];

		/* Another job may be about to use a directory that it could as well have made. */
		if (node->written && node->before.type == FILE_MISSING &&
		    node->change.kind != DEP_MKDIR)
			remove(node->before.path);
	}
}
