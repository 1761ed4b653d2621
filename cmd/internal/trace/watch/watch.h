/*
 * Watching a command: what its processes do, with no opinion on it.
 *
 * A seccomp filter (listener.c) stops a thread at each call in a table (calls.c). A preloaded
 * library spares most of those stops, and writes the calls to a log instead (fast_path.c). Either
 * way, decode.c follows the call's paths into a tree of nodes (nodes.c), and reports one of the
 * events below for the program that made it (processes.c). serve.c drives all this.
 *
 * A stop comes before its call, and we never learn the result. So an event is an attempt, and a
 * node records how its path stood when first met. How it stands at the end tells what came of it.
 *
 * The command must work as it would unwatched. out_of_way.c and stand_in.c see to that.
 */
#ifndef GTS_TRACE_WATCH_H
#define GTS_TRACE_WATCH_H

#include "base/child.h"
#include "base/index.h"
#include "deps/dependency.h"

/* These belong to whoever receives the events. Nothing here looks into them. */
struct model;
struct node_notes;
struct program_notes;

struct call;
struct stop;
struct watch;

/* A path that the run has touched. */
struct node {
	struct file before; /* its path is absolute, and has no link above it */
	char *target;       /* if it was a link */
	struct node *parent, *first_child, *next_sibling;
	bool fresh;      /* it lies in a directory that was not there, so it has no past */
	bool moved_here; /* a directory was renamed to here, with contents that have no nodes */
	bool written;    /* the receiver sets this once it takes a call as a change */
	bool watched;    /* see other_writers.c, also for the two counts */
	unsigned changes_caused, changes_reported;
	struct node_notes *notes;
};

struct node_tree {
	struct node *root;
	struct {
		struct node **items; /* in the order met */
		size_t len, cap;
	} nodes;
	struct index index;
	struct model *model;
	void (*met)(struct model *, struct node *); /* called for each new node */
};

/* An executable with its arguments. Forks share it. */
struct program {
	char *file;
	struct strvec argv;
	bool has_telling_variable; /* see programs_telling_variable() */
	unsigned library_loads;    /* how many of its execs have loaded trace.so */
	struct xxh identity;
	size_t number;
	struct program_notes *notes;
};

/* Who makes a call. */
struct actor {
	struct watch *watch;
	struct model *model;
	struct program *program;
	pid_t thread; /* which waits for us; or 0 if the call comes from the log, and is over */
	const struct stop *stop;
	const struct call *call;
};

/* A path as a call gave it, with the directory at which it starts if it is relative. */
struct given_path {
	struct buf start, path;
};

/* What a call means to do with a path. */
enum intent { INTENT_LOOK, INTENT_READ, INTENT_WRITE };

/* Where a path led. With no node, it is no file on disk, or cannot be followed. */
struct destination {
	struct node *node;
	struct node *blocker; /* a missing directory on the way, at which the call must fail */
};

/* How a node on the way has decided where a path leads. */
enum passage {
	PASSAGE_LINK,
	PASSAGE_UP,       /* it was left by ".." */
	PASSAGE_MISSING,  /* the path goes on below it, though it is not there */
	PASSAGE_DEAD_END, /* the path can be followed no further */
};

/* What a call asks about a path. */
enum question {
	QUESTION_TYPE,     /* readlink(), chdir() */
	QUESTION_ACCESS,   /* access() */
	QUESTION_WRITABLE, /* the same, with W_OK */
	QUESTION_STAT,
	QUESTION_XATTRS,
};

/* What a call does with a descriptor. */
enum descriptor_use {
	DESCRIPTOR_DATA,
	DESCRIPTOR_LOOK,    /* fstat(), lseek() */
	DESCRIPTOR_COPY,    /* dup() and its like */
	DESCRIPTOR_SAVE,    /* fcntl() copies it */
	DESCRIPTOR_CONTROL, /* any other fcntl() */
};

/* An address that is no path. */
enum peer {
	PEER_ABSTRACT, /* a local socket with no file */
	PEER_KERNEL,
	PEER_ANY_PORT, /* it binds to whichever is free */
	PEER_NETWORK,
};

/* How the wall clock is read. */
enum clock_reading {
	READING_SECONDS, /* by time() */
	READING_EXACT,
};

/* An open() that may write or create. */
struct opening {
	struct node *node;
	enum file_type type; /* of what is there now */
	uint64_t flags, mode;
};

struct renaming {
	struct node *from, *to;
	enum file_type type; /* of what is moved */
	bool has_flags;      /* so it matters what is at the new name */
	bool swaps;
	bool must_fail; /* for what is at the new name */
};

/* All must be set. */
struct events {
	/* Before a path is followed, to be examined or run; or to be read. False drops the call. */
	bool (*will_look)(const struct actor *, const struct given_path *);
	bool (*will_open)(const struct actor *, const struct given_path *, uint64_t flags);

	/* On the way. The actor has no program within watch_find(). */
	void (*passed)(const struct actor *, struct node *, enum passage);
	void (*met_kernel_file)(const struct actor *, const char *path, enum intent);
	void (*read_own_state)(const struct actor *, const char *name); /* below /proc/self */
	void (*missed)(const struct actor *, struct node *); /* the call must fail at this node */

	/* Reading. */
	void (*examined)(const struct actor *, struct node *, enum question);
	void (*entered)(const struct actor *, struct node *);
	void (*opened)(const struct actor *, struct node *, uint64_t flags);
	void (*listed)(const struct actor *, struct node *);
	void (*locked)(const struct actor *, struct node *);
	void (*read_attributes)(const struct actor *, struct node *); /* of an open file */
	void (*ran)(const struct actor *, struct node *); /* and again for each interpreter */
	void (*started)(const struct actor *); /* a program is about to make its first call */

	/* Writing. To make is to fail if anything is there. */
	void (*opened_to_write)(const struct actor *, const struct opening *);
	void (*made)(const struct actor *, struct node *, bool is_directory);
	void (*removed)(const struct actor *, struct node *, enum file_type);
	void (*renamed)(const struct actor *, const struct renaming *);
	void (*modified)(const struct actor *,
			 struct node *); /* along with any of the next three */
	void (*set_attribute)(const struct actor *, struct node *, const char *name);
	void (*set_times)(const struct actor *, struct node *);
	void (*set_owner)(const struct actor *);

	/* Beyond files. */
	void (*made_socket)(const struct actor *, int family, int type, uint64_t protocol);
	void (*connected)(const struct actor *, struct node *);
	void (*addressed)(const struct actor *, enum peer);
	void (*listened)(const struct actor *);
	void (*drew)(const struct actor *, uint64_t len, uint64_t flags); /* not for malloc() */
	void (*read_clock)(const struct actor *, enum clock_reading);     /* the first few times */
	void (*asked_variable)(const struct actor *, const char *name);
	void (*asked_credentials)(const struct actor *);
	void (*asked_limit)(const struct actor *, unsigned resource);
	void (*asked_system_name)(const struct actor *);
	void (*asked_free_space)(const struct actor *); /* watch_path_of_call() says where */
	void (*used_descriptor)(const struct actor *, int fd, enum descriptor_use);
	void (*read_terminal)(const struct actor *);
	void (*called_outside)(const struct actor *, const char *call);    /* as for a semaphore */
	void (*acted_on_stranger)(const struct actor *, const char *call); /* another's process */

	/* What befalls the run, or the watching. */
	void (*killed)(struct model *, int signal); /* a process was, from outside */
	void (*interrupted)(struct model *); /* a call may have failed since it waited for us */
	void (*met_other_file)(struct model *, const struct node *); /* a call from the log did */
	void (*lost_track)(struct model *, const char *why);
	void (*in_the_way)(struct model *,
			   const char *why);   /* the command needs to run unwatched */
	void (*out_of_memory)(struct model *); /* release all; no more calls will be reported */

	/* Whether the run could be killed and started again; whether undoing it spares a new path.
	 */
	bool (*can_undo)(const struct model *);
	bool (*outlasts_undoing)(const struct node *);
};

/* nodes.c */

/* Give a tree, which has only its model and met set, a root. node_tree_free() must follow. */
void node_tree_plant(struct node_tree *tree);
void node_tree_free(struct node_tree *tree);

/* The node for a name in a directory, or NULL if the run has not met it. */
struct node *node_tree_find_child(const struct node_tree *tree, const struct node *dir,
				  struct span name);

/* What is at a node's path at this moment; whether that may differ from what was there before. */
enum file_type node_type_now(const struct node *node);
bool node_may_have_changed(const struct node *node);

/* Follow a path as the kernel will for this actor. follow concerns a link at its end. */
struct destination watch_locate(const struct actor *actor, const struct given_path *given,
				bool follow, enum intent intent);

/* The node for an absolute path, on nobody's behalf. NULL if it cannot be followed. */
struct node *watch_find(struct watch *watch, const char *path);

/* serve.c; trace/judge/trace.h shows the order of these calls */

struct watch_options {
	const struct events *events;
	struct model *model;
	struct node_tree *tree;
	struct program *between_programs; /* stands for a process that is on its way to an exec */
	bool watches_input;               /* standard input counts as an inherited descriptor */
};

/* NULL, with errno, if memory is short. */
struct watch *watch_open(const struct watch_options *options);
void watch_close(struct watch *watch);

/* Why nothing can be watched here, or NULL; whether a program gains privileges when it starts. */
const char *watch_obstacle(void);
bool watch_is_privileged(const char *path);

/* Let a pipe act as a log file does. Writes block, and fsync() succeeds. */
void watch_treat_as_file(struct watch *watch, int pipe);

/* The command's id, or -1 with errno. If it runs unwatched, *problem is set to the reason. */
pid_t watch_start(struct watch *watch, const struct child *child, const char **problem);

/* What to poll, or -1; what to do after any poll; and once the command has been collected. */
int watch_fd(const struct watch *watch);
void watch_serve(struct watch *watch, short events);
void watch_finish(struct watch *watch, struct ending ending);

/* Whether the command was killed and undone, so that it can be started again unwatched. */
bool watch_has_undone(const struct watch *watch);

/* The terminal on the command's standard input, or NULL. */
const char *watch_terminal(const struct watch *watch);

/* What a receiver may ask while an actor's thread waits. */

/* Fill an empty path with the call's first. False if it names nothing. Free it either way. */
bool watch_path_of_call(const struct actor *actor, struct given_path *given);
void given_path_free(struct given_path *given);

/* Whether a descriptor is one that the command was handed already open. */
bool watch_is_inherited(const struct actor *actor, int fd);

/* Append where a link below /proc/THREAD leads, such as "cwd" or "fd/3". */
bool tracee_link(pid_t thread, const char *name, struct buf *target);

/* Whether such a target is a path that still exists, and not a pipe or a removed file. */
bool tracee_link_is_path(const struct buf *target);

/* Whether a variable was in a thread's environment when it started. */
bool tracee_has_variable(pid_t thread, const char *name);

/* other_writers.c */

/* Have changes in a directory reported from now on; count those so far in its written nodes. */
void watch_directory(struct watch *watch, struct node *dir);
void watch_count_changes(struct watch *watch);

#endif
