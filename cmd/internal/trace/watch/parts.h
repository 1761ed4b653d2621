/* What the files of this folder share. watch.h has the overview. */
#ifndef GTS_TRACE_WATCH_PARTS_H
#define GTS_TRACE_WATCH_PARTS_H

#include "trace/watch/watch.h"

#include <sys/socket.h>
#include <sys/stat.h>
#include <time.h>

/* calls.c: the system calls that the tracer stops at, and where each keeps its paths. */

enum operation {
	/* These only ask about a path. */
	OP_STAT,
	OP_ACCESS,
	OP_FIND, /* it learns only what kind of thing is there */
	OP_GET_XATTRS,

	/* These use a path or a descriptor. */
	OP_OPEN,
	OP_OPEN_HOW, /* its flags are in a struct */
	OP_CREAT,
	OP_EXEC,
	OP_LIST,
	OP_LOCK,
	OP_GET_OPEN_XATTRS,
	OP_MAKE, /* fails if the path exists */
	OP_MKDIR,
	OP_REMOVE,
	OP_MODIFY,
	OP_CHOWN,
	OP_SET_TIMES,
	OP_SET_XATTR,
	OP_RENAME,
	OP_LINK,

	/* These reach beyond files. */
	OP_CONNECT,
	OP_SEND_TO,
	OP_SEND_MESSAGE,
	OP_BIND,
	OP_LISTEN,
	OP_SOCKET,
	OP_RANDOM,
	OP_CREDENTIALS,
	OP_LIMIT,
	OP_UNAME,
	OP_FREE_SPACE,
	OP_OTHER_PROCESS, /* it signals or changes the process whose id is in its flags */
	OP_SIGACTION,
	OP_SET_TIMER, /* it asks for a signal at a later time */
	OP_SECCOMP,
	OP_CONFINE,        /* it gives up privileges or calls, for itself and its children */
	OP_WAIT,           /* stopped at only where the kernel can tell how a child ended */
	OP_TUNE_STREAM,    /* stopped at only if pipes of ours must act as files */
	OP_READ_INPUT,     /* stopped at only if standard input is a terminal */
	OP_USE_DESCRIPTOR, /* only if the argument in its condition is an inherited one */
	OP_IPC,            /* it talks to something outside the process tree */
	OP_OPAQUE,         /* its effects cannot be followed */
	OP_REFUSED,        /* it fails with ENOSYS, and programs fall back on calls that we see */
};

/* Arguments count from 1. With no dir a path starts at the cwd; with no path, dir is the file. */
struct path_args {
	uint8_t dir, path;
};

enum test {
	TEST_EQUAL,
	TEST_DIFFERENT,
	TEST_LOW_BITS, /* its lowest four bits are equal */
};

/* Stop only if the low half of an argument passes a test. Argument 0 is no test. */
struct condition {
	uint8_t argument;
	enum test test;
	uint32_t value;
};

static inline uint32_t condition_mask(const struct condition *when)
{
	return when->test == TEST_LOW_BITS ? 0xf : UINT32_MAX;
}

struct call {
	const char *name;
	uint32_t number;
	enum operation operation;
	struct path_args first;
	uint8_t flags;  /* the argument that has them; for OP_SET_XATTR, the attribute's name */
	uint8_t signal; /* the argument that has one to send */
	bool no_follow;
	enum descriptor_use use;
	struct path_args second;
	struct condition when;
};

extern const struct call calls[];
extern const size_t call_count;

/* The highest number that has been looked at. Any call beyond it may do anything. */
enum { LAST_KNOWN_CALL = 469 };

/* Our own child sends us the listener with these flags, before anyone could answer a stop. */
enum { HANDOVER_FLAGS = MSG_NOSIGNAL | MSG_DONTROUTE | MSG_CONFIRM };

/* The row for a call with these arguments, or NULL. Rows of OP_USE_DESCRIPTOR come last. */
const struct call *call_find(uint32_t number, const uint64_t args[6]);

/*
 * listener.c: running a command under a seccomp filter that pauses it at each call of interest.
 * Nearly every call is then let through unchanged; serve.c has the exceptions.
 */

/* A call at which a thread is waiting. */
struct stop {
	uint64_t id;
	pid_t thread;
	bool native; /* it is made through this machine's own ABI */
	uint32_t number;
	uint64_t address; /* of the instruction after the call */
	uint64_t args[6];
};

/* Call this first, and before signals_watch(). False if memory is short. */
bool listener_prepare(void);

/*
 * Start the child under the filter, and return its pid or -1. If it cannot be
 * traced it runs all the same, with *listener at -1 and errno saying why. Otherwise it gets
 * preload, unless that is NULL, as LD_PRELOAD. Call signals_watch() first.
 */
pid_t listener_start(const struct child *child, const struct watch *watch, const char *preload,
		     int *listener);

/* Whether the kernel is of this version or a later one. */
bool listener_kernel_is_from(long major, long minor);

/* Wait for a stop. False if a signal came first, or the thread has gone. */
bool listener_take(int listener, struct stop *stop);

/* An argument of the call, counting from 1; argument 0 is always zero. */
uint64_t stop_argument(const struct stop *stop, unsigned number);

/* Let the call go ahead. False if the thread has stopped waiting, as after a signal. */
bool listener_release(int listener, const struct stop *stop);

/* End the call with a result of our own. One below zero is an errno. */
void listener_answer(int listener, const struct stop *stop, int64_t result);

/* Give a waiting thread a copy of our descriptor. Returns its number there, or -1. */
int listener_give(int listener, const struct stop *stop, int fd, int flags);

/* Leave a detached process to let through the calls of whatever is still running. */
void listener_abandon(int listener);

/* tracee.c: looking into a thread that is waiting at a stop. */

/* Copy bytes from its memory. EFAULT means that its own call will fail as well. */
bool tracee_read(pid_t thread, uint64_t address, void *data, size_t len);

/* Copy bytes to its memory. */
bool tracee_write(pid_t thread, uint64_t address, struct span bytes);

/* Append the path at an address. */
bool tracee_path(pid_t thread, uint64_t address, struct buf *path);

/* Append a file below /proc/THREAD, such as "cmdline". */
bool tracee_file(pid_t thread, const char *name, struct buf *text);

/* Examine what one of its descriptors is open on. */
bool tracee_stat(pid_t thread, int fd, struct stat *st);

/* The process that a thread belongs to. */
pid_t tracee_process(pid_t thread);

/*
 * Making a thread that waits in an exec run another file. Seize it, give it the descriptor, and
 * interrupt it; then end the call with any result, and redirect it. That always lets go of it.
 */
struct redirection {
	uint64_t address; /* of the stop */
	int program;      /* the thread's descriptor, or -1 to only let go */
	uint64_t empty_string, argv, environment;
};

bool tracee_seize(pid_t thread);
void tracee_interrupt(pid_t thread);
void tracee_redirect(pid_t thread, const struct redirection *to);

/* A file that the command is handed already open, beyond its three streams. */
struct inherited_fd {
	int fd;
	uint64_t device, inode;
};

struct inherited_fds {
	struct inherited_fd *items;
	size_t len, cap;
};

struct thread {
	pid_t id;
	struct program *program; /* NULL from an exec until its next call */
};

/* A child that a parent without the library has waited for. */
struct awaited_child {
	pid_t pid;
	int handle; /* a pidfd */
};

/* A signal that one process of the run has sent to another. */
struct sent_signal {
	pid_t target;
	int signal;
};

struct processes {
	struct {
		struct program **items;
		size_t len, cap;
	} programs;
	struct {
		struct thread *items;
		size_t len, cap;
	} threads;
	struct {
		struct awaited_child *items;
		size_t len, cap;
	} awaited;
	struct {
		struct sent_signal *items;
		size_t len, cap;
	} sent;
	struct index program_index, thread_index;
	pid_t last_exec;
};

struct fast_path {
	int library, file; /* the library and the log, or -1 */
	struct log *log;
	size_t next; /* the first record that has not been met */
	struct {
		size_t *items; /* those that were met while they were being written */
		size_t len, cap;
	} unfinished;
};

/* A call that may create or empty a file, and that is the last of its thread so far. */
struct last_open {
	pid_t thread;
	const struct node *node;
	nanos time;
	bool truncates;
	bool is_last_of_all;
};

struct last_opens {
	struct last_open *items;
	size_t len, cap;
};

struct watched_directory {
	int id; /* of its inotify watch */
	const struct node *node;
};

struct watched_directories {
	struct watched_directory *items; /* in the order of their ids */
	size_t len, cap;
};

/* What the call in hand is about to do, where that concerns the watching itself. */
struct latest_call {
	const struct node *executed;
	const struct node *opened; /* to be created or emptied */
	bool truncates;
	bool starts_tracer;
};

enum watch_state {
	WATCH_REPORTING,
	WATCH_PASSING, /* it ran out of memory, and only lets calls through */
	WATCH_KILLING, /* the command is to be started again */
};

struct watch {
	const struct events *events;
	struct model *model;
	struct node_tree *tree;
	struct program *between_programs;
	bool watches_input;
	enum watch_state state;

	pid_t command;
	pid_t ancestor; /* of all the processes of the run, and of no others but the signal watcher
			 */
	char *terminal; /* the one on the command's standard input, or NULL */
	int input;      /* our descriptor for that input, or -1 */
	int tagged_input; /* or -1 */
	struct inherited_fds inherited;
	struct stat file_like[2]; /* the pipes of watch_treat_as_file() */
	size_t file_like_count;

	int listener;
	bool deserted; /* no process is left under the filter */
	timer_t timer;
	bool ticking;
	struct stop stop;
	bool holds_stop; /* that one has not been answered yet */
	bool has_stopped;
	uint64_t last_id; /* of a stop */
	struct latest_call latest;

	struct processes processes;
	struct fast_path fast;
	struct last_opens opens;
	struct watched_directories directories;

	nanos signalled;         /* when we first saw that a signal had come, or 0 */
	bool interrupted;        /* a signal has taken a call away from its stop */
	bool can_be_interrupted; /* a signal handler does not restart calls */
	bool catches_requests;   /* likewise, but it is for a request to end, such as SIGTERM */
	bool catches_timers; /* or for a signal that comes only when asked for, such as SIGALRM */
	bool sets_timers;
	bool acts_on_processes; /* and so may have sent one */
	bool confines_itself;   /* a process has given up privileges or calls of its own accord */
};

/* serve.c: report the events lost_track and in_the_way. */
void watch_lose_track(const struct watch *watch, const char *format, ...) PRINTF_LIKE(2);
void watch_in_the_way(const struct watch *watch, const char *format, ...) PRINTF_LIKE(2);

/* decode.c */

/* Report what the actor's call is about to do. Its row is NULL if the table has none. */
void decode_call(const struct actor *actor);

/* Report a look at a path, or an open for reading. Each returns where the path led. */
struct destination decode_examine(const struct actor *actor, const struct given_path *given,
				  bool follow, enum question question);
struct destination decode_open(const struct actor *actor, const struct given_path *given,
			       uint64_t flags);

/* Fill an empty path from a stop's arguments. False if it names nothing new. */
bool decode_path(const struct actor *actor, struct path_args args, enum intent intent,
		 struct given_path *given);

/* fast_path.c */

/* Find the library and make a log, if that can be done. fast_path_close() must follow. */
void fast_path_open(struct fast_path *fast);
void fast_path_close(struct fast_path *fast);

/* Stop reading the log. The programs that are still running go back to plain calls. */
void fast_path_abandon(struct fast_path *fast);

/* The LD_PRELOAD that loads the library into a program, if that can be. The caller frees it. */
char *fast_path_offer(const struct fast_path *fast, const char *program);

/* Report the calls that have been logged since the last time. */
void fast_path_drain(struct watch *watch);

/* Whether a stop is a question from the library; and the answer to one. */
bool fast_path_is_question(const struct stop *stop);
int64_t fast_path_answer(const struct fast_path *fast, const struct actor *actor);

/* processes.c */

/* The program of a thread that is waiting at a stop. */
struct program *processes_program(struct watch *watch, pid_t thread);

/* Forget what a thread is running, since it is about to exec. */
void processes_exec(struct processes *processes, pid_t thread);

/* Whether a process or thread belongs to the run. */
bool processes_owns(const struct watch *watch, pid_t pid);

/* Release everything, and leave it empty. */
void processes_free(struct processes *processes);

/* Note that a thread of the run sends a signal to a process of the run. */
void deaths_note_sent(struct watch *watch, pid_t sender, pid_t target, int signal);

/* Note that a signal has killed a process, whose id is 0 if it is not known. */
void deaths_note(struct watch *watch, pid_t pid, int signal);

/* A thread is about to wait for the child which, or for any if that is not above 0. */
void deaths_watch(struct watch *watch, pid_t thread, pid_t which);

/* Note the deaths among the children that have been collected by now. */
void deaths_collect(struct watch *watch);

/* inherited_fds.c */

/*
 * List the descriptors that a child would get; and input, as its standard input, unless that is -1.
 * /dev/null and make's job tokens do not count.
 */
void inherited_fds_list(struct inherited_fds *all, int input);

/*
 * If the input is /dev/null, open one to hand on in its place, which can be told from any that the
 * command opens for itself. Otherwise -1.
 */
int inherited_fds_tag_input(int input);

/* other_writers.c: stop watching directories. */
void other_writers_close(struct watched_directories *directories);

/* out_of_way.c */

/* At an exec: run the program outside if it cannot work here. True if the stop is answered. */
bool untraceable_divert(const struct actor *actor);

/* Kill all the processes of the run but the command itself, and remove the files that it made. */
void untraceable_undo(const struct watch *watch);

/* Note the latest call. restarted says that a signal may have taken it away before. */
void late_files_note(struct watch *watch, pid_t thread, bool restarted);

/* Remove the late files, once the command has failed after a signal that came at this time. */
void late_files_remove(const struct last_opens *opens, nanos signalled);

/* At a sigaction(): see to it, or else note, whether the handler lets waiting calls start again. */
void interruptions_note_handler(const struct actor *actor);

/* At the end: report it if a signal may have made a call fail that was waiting for us. */
void interruptions_check(const struct watch *watch);

#endif
