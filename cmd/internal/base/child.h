/* The one way to start a process, and to end as it did. Call signals_init() first. */
#ifndef GTS_BASE_CHILD_H
#define GTS_BASE_CHILD_H

#include "base/sys.h"

/* As one of a child's descriptors: /dev/null. */
#define CHILD_NULL (-1)

struct child {
	const char *program; /* from program_find() */
	char *const *argv;
	int fds[3]; /* its standard input, output and error */
};

/* How a process ended. */
struct ending {
	int status; /* as the shell would give it */
	int signal; /* or 0 */
};

/* fork(), with signals passed on to the child, which does not outlive this process. */
pid_t child_fork(void);

/* Make the child's three streams our own, and note that in it. child_exec() does this too. */
bool child_take_streams(struct child *child);

/* Become the program, as execvp() would. Returns only on failure, with errno set. */
void child_exec(const struct child *child);

/* Both of those. -1 means that it never started, with errno from fork() or from exec. */
pid_t child_start(const struct child *child);

/*
 * The same, for a process that starts the program in its own way. become() closes line once the
 * program runs, and returns only if it cannot be started, with errno set.
 */
pid_t child_launch(const struct child *child, void (*become)(const struct child *child, int line));

/* Collect a child that has ended. The poll form returns false if it has not. */
struct ending child_wait(pid_t pid);
bool child_poll(pid_t pid, struct ending *ending);

/*
 * Fork a process that nobody waits for, in a session of its own if asked, with /dev/null as its
 * standard streams and nothing else open, but for the descriptors to keep. True in that process.
 */
bool child_detach(bool new_session, const int *keep, size_t count);

/* Die by the signal, if there was one, so that the caller sees it. Otherwise return the status. */
int child_conclude(struct ending ending);

/* Who started whom, as far as /proc tells. */

enum kinship {
	KIN_UNKNOWN,
	KIN_NO,
	KIN_YES,
};

/* One process among all since the machine was started. A pid alone is used again. */
struct process_id {
	pid_t pid; /* 0 for none */
	uint64_t started;
};

struct process_info {
	pid_t parent; /* 0 if it has none, -1 if that cannot be learned */
	uint64_t started;
	char name[16]; /* as the kernel keeps it, cut short */
};

/* Look at a process. */
struct process_info process_examine(pid_t pid);

/* Whether a process was started with a variable. */
bool process_has_variable(pid_t pid, const char *name);

/* Whether a process is the given ancestor or descends from it. */
enum kinship process_descends(pid_t pid, pid_t ancestor);

#endif
