/* Keeping out of the way: undoing what being watched would otherwise change for a command. */
#include "trace/watch/parts.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/program.h"
#include "base/signals.h"
#include "base/strvec.h"
#include "known/programs.h"
#include "trace/watch/stand_in.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

/*
 * Programs that cannot work under the tracer, and what is done so that they work all the same.
 *
 * One that is known for such at its exec gets a stand-in; see stand_in.h. Any other shows itself
 * only when it asks for a listener of its own. If all that the run has done by then can be undone,
 * it is killed, and its caller starts it again with no tracer.
 */

bool watch_is_privileged(const char *path)
{
	struct stat st;

	if (stat(path, &st) != 0 || !S_ISREG(st.st_mode))
		return false;
	return st.st_mode & (S_ISUID | S_ISGID) ||
	       getxattr(path, "security.capability", NULL, 0) > 0;
}

/* Whether the exec at which a thread waits starts a program that traces. */
static bool is_tracer(pid_t thread, const char *name, uint64_t argv)
{
	struct strvec words = { 0 };
	uint64_t address;

	if (!programs_may_trace(name))
		return false;
	for (; tracee_read(thread, argv, &address, sizeof address) && address;
	     argv += sizeof address) {
		struct buf word = { 0 };

		if (tracee_path(thread, address, &word))
			strvec_add(&words, buf_string(&word));
		buf_free(&word);
	}

	const bool traces = programs_traces(name, &words);

	strvec_free(&words);
	return traces;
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
static bool has_our_powers(const struct watch *watch, pid_t thread)
{
	static const char *const links[] = { "root",   "ns/mnt", "ns/user", "ns/pid",
					     "ns/net", "ns/ipc", "ns/uts" };
	static const char *const labels[] = { "\nUid:",    "\nGid:",    "\nGroups:",
					      "\nCapPrm:", "\nCapBnd:", "\nTracerPid:" };
	struct buf theirs = { 0 }, ours = { 0 };
	bool same = !watch->confines_itself && tracee_file(thread, "status", &theirs) &&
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
static bool run_stand_in(const struct actor *actor)
{
	const struct call *call = actor->call;
	const int listener = actor->watch->listener;
	const struct stop *stop = actor->stop;
	const uint64_t path_address = stop_argument(stop, call->first.path);
	char *stand_in = program_library("stand-in");
	int file = stand_in && access(stand_in, X_OK) == 0 ? io_open(AT_FDCWD, stand_in, O_RDONLY)
							   : -1;
	struct buf path = { 0 };
	bool seized = file >= 0 && listener_kernel_is_from(5, 9) &&
		      tracee_path(stop->thread, path_address, &path) && tracee_seize(stop->thread);

	if (seized) {
		int line = stand_in_start_agent(
			call->first.dir ? actor->watch->latest.executed->before.path : path.data);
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

bool untraceable_divert(const struct actor *actor)
{
	const struct call *call = actor->call;
	struct watch *watch = actor->watch;
	const pid_t thread = actor->thread;
	const char *path = watch->latest.executed->before.path;

	if (watch->latest.executed->before.type == FILE_MISSING && !watch->latest.executed->written)
		return false;
	if (watch_is_privileged(path)) {
		watch_in_the_way(watch, "%s: a setuid or setgid program", path);
		if (!filter_disarms(thread))
			return false;
	} else if (is_tracer(thread, path_base(path),
			     stop_argument(actor->stop, call->first.path + 1U))) {
		watch_in_the_way(watch, "it starts a tracer of its own, %s", path_base(path));
	} else {
		return false;
	}
	return access(path, X_OK) == 0 && has_our_powers(watch, thread) && run_stand_in(actor);
}

/* Orphans come to us, so each round collects what the one before has killed. */
static void kill_processes(const struct watch *watch)
{
	for (size_t found = 1, rounds = 0; found && rounds < 1000; rounds++) {
		struct dir_list list = { 0 };

		found = 0;
		dir_list(&list, AT_FDCWD, "/proc", 0);
		for (size_t i = 0; i < list.len; i++) {
			pid_t pid = (pid_t)strtol(list.items[i].name, NULL, 10);

			if (!processes_owns(watch, pid))
				continue;
			found++;
			kill(pid, SIGKILL);
			waitpid(pid, NULL, 0);
		}
		dir_list_free(&list);
	}
}

void untraceable_undo(const struct watch *watch)
{
	kill_processes(watch);
	for (size_t i = watch->tree->nodes.len; i--;) {
		const struct node *node = watch->tree->nodes.items[i];

		if (node->written && node->before.type == FILE_MISSING &&
		    !watch->events->outlasts_undoing(node))
			remove(node->before.path);
	}
}

/*
 * Files that an interrupted command made too late.
 *
 * On a signal, make at once removes the targets of its jobs. A traced command spends much of its
 * time waiting at a stop, so it may well open its target just after that, and die. The next make
 * would take the empty file as finished. Removing it leaves what the command would have left, had
 * the signal come just before that call.
 */

/* How long a busy machine may take to tell us of a signal. */
#define SIGNAL_DELAY (SECOND / 10)

/* Files of threads that have long ended are not late. */
enum { MOST_OPENS = 64 };

static void forget_thread(struct last_opens *opens, pid_t thread)
{
	size_t kept = 0;

	for (size_t i = opens->len >= MOST_OPENS; i < opens->len; i++) {
		opens->items[i].is_last_of_all = false;
		if (opens->items[i].thread != thread)
			opens->items[kept++] = opens->items[i];
	}
	opens->len = kept;
}

/* What a trap opens after the signal is meant. A call that was merely started again is not. */
void late_files_note(struct watch *watch, pid_t thread, bool restarted)
{
	struct last_opens *opens = &watch->opens;

	if (!signals_caught())
		forget_thread(opens, thread);
	if (!watch->latest.opened || (signals_caught() && !restarted))
		return;
	*VEC_ADD(opens) = (struct last_open){ .thread = thread,
					      .node = watch->latest.opened,
					      .time = clock_now(),
					      .truncates = watch->latest.truncates,
					      .is_last_of_all = true };
}

/* Not every C library has statx(). File times advance in ticks of up to 10 ms. */
static bool is_born_since(const char *path, nanos time)
{
	enum { WANT_BIRTH = 0x800 };
	struct {
		uint32_t known;
		char before[76];
		int64_t seconds;
		uint32_t nanoseconds;
		char after[164];
	} status;

	if (syscall(SYS_statx, AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, WANT_BIRTH, &status) != 0 ||
	    !(status.known & WANT_BIRTH))
		return false;
	return status.seconds * SECOND + status.nanoseconds > time - 10 * MILLISECOND;
}

static bool is_late(const struct last_open *open, nanos signalled)
{
	const struct file *before = &open->node->before;
	struct file now = { .path = before->path, .no_follow = true };

	file_examine(&now, false);
	if (now.type != FILE_REGULAR || now.linked || !open->node->written)
		return false;
	if (!now.stamp.size)
		return before->type == FILE_MISSING || before->stamp.size > 0;

	/* It may have had a moment to write, if the signal reached it only by way of us. */
	return open->is_last_of_all && open->time > signalled - SIGNAL_DELAY &&
	       (open->truncates || is_born_since(now.path, open->time));
}

void late_files_remove(const struct last_opens *opens, nanos signalled)
{
	for (size_t i = 0; i < opens->len; i++)
		if (is_late(&opens->items[i], signalled))
			unlink(opens->items[i].node->before.path);
}

/* Calls that a signal interrupts only because they wait for us. */

static bool is_shell(pid_t thread)
{
	struct buf path = { 0 };
	bool is = tracee_link(thread, "exe", &path) && programs_is_shell(path_base(path.data));

	buf_free(&path);
	return is;
}

/* A signal that comes while a call waits for us fails it with EINTR, unless it is restarted. */
void interruptions_note_handler(const struct actor *actor)
{
	const int signal = (int)stop_argument(actor->stop, 1);
	bool is_fault = signal == SIGSEGV || signal == SIGBUS || signal == SIGILL ||
			signal == SIGFPE || signal == SIGABRT || signal == SIGTRAP ||
			signal == SIGPIPE || signal == SIGXFSZ;
	/* If one of these comes from outside, the run has been disturbed with or without us. */
	bool is_request = signal == SIGINT || signal == SIGQUIT || signal == SIGHUP ||
			  signal == SIGTERM || signal == SIGXCPU || signal == SIGPOLL;
	/* sort catches these only to clean up. They come from a timer, or else like a request. */
	bool is_timed = signal == SIGALRM || signal == SIGVTALRM || signal == SIGPROF;
	struct {
		uint64_t handler, flags;
	} action;

	const pid_t thread = actor->thread;
	const uint64_t address = stop_argument(actor->stop, 2);

	/* The C library keeps the signals below SIGRTMIN for its threads. */
	if (signal > SIGSYS && signal < SIGRTMIN)
		return;
	if (is_fault || !tracee_read(thread, address, &action, sizeof action) ||
	    action.handler <= 1 || action.flags & SA_RESTART)
		return;
	/* A shell waits for its children in sigsuspend(), which is interrupted either way. */
	action.flags |= SA_RESTART;
	if (is_timed)
		actor->watch->catches_timers = true;
	if (is_request || is_timed)
		actor->watch->catches_requests = true;
	else if (signal != SIGCHLD || !is_shell(thread) ||
		 !tracee_write(thread, address, span_from((const char *)&action, sizeof action)))
		actor->watch->can_be_interrupted = true;
}

void interruptions_check(const struct watch *watch)
{
	if (!watch->interrupted)
		return;
	if (watch->can_be_interrupted || (watch->catches_timers && watch->sets_timers) ||
	    (watch->catches_requests && watch->acts_on_processes))
		watch->events->interrupted(watch->model);
}
