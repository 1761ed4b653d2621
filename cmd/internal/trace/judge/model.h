/*
 * What a process tree has done to the file system: a node for each path that it touched.
 *
 * A stop comes before its call, and we never learn the result. So a node records how its path
 * stood when first met and what was attempted; how it stands at the end tells what came of that.
 */
#ifndef GTS_TRACE_MODEL_H
#define GTS_TRACE_MODEL_H

#include "base/index.h"
#include "deps/workspace.h"
#include "trace/judge/programs.h"
#include "trace/judge/report.h"

/*
 * How much of a path, as it was before the run, the result rests on. inputs.c settles the last six.
 */
enum need {
	NEED_TYPE = 1 << 0,
	NEED_MODE = 1 << 1,
	NEED_CONTENT = 1 << 2,
	NEED_TIMES = 1 << 3,
	NEED_STAT = 1 << 4,
	NEED_ACCESS_TIME = 1 << 5,
	NEED_OF_UNKNOWN = 1 << 6,       /* a program that is not known examined it */
	NEED_OF_RUNTIME = 1 << 7,       /* a runtime or a tool did */
	NEED_OF_SHELL = 1 << 8,         /* a shell did */
	NEED_OF_CLANG = 1 << 9,         /* clang read it */
	NEED_TIMES_IF_UNUSED = 1 << 10, /* a directory, examined by a program that uses times */
	NEED_TIMES_IF_SHOWN = 1 << 11,  /* it was read by a program that might have used them */
};

/* A directory's names as they were before the run. */
struct names {
	struct dir_item *items; /* it owns the strings */
	size_t len, cap;
	enum dep_kind kind;
};

/* The first attempt to change a path. */
struct change {
	enum dep_kind kind; /* DEP_EDIT, unless what was there makes no difference */
	enum program_kind by;
	bool exclusive;  /* it would have failed if anything had been there */
	bool deliberate; /* by a program whose purpose is to change caches */
};

struct node {
	struct file before; /* its path is absolute, and has no link above it */
	char *target;       /* if it was a link */
	struct node *parent, *first_child, *next_sibling;
	bool fresh;         /* it lies in a directory that was not there, so it has no past */
	bool moved_here;    /* a directory was renamed to here, with contents that have no nodes */
	bool in_tool_cache; /* see bookkeeping.h */

	unsigned needs;
	unsigned excusable; /* needs that lapse if a like program goes on to write here */
	enum program_kind excusable_for;
	bool consulted; /* one of those would have read it */
	bool blocked;   /* it is missing, and something looked below it */
	bool asked;     /* something has asked about it, and not just tried to use it */
	bool read, executed, entered;
	uint8_t rereads;
	struct names *names;
	struct manifest answers; /* to calls other than stat(), with their states at the time */

	bool written;
	struct change change;
	unsigned changes_caused, changes_reported; /* see other_writers.h */
	bool watched;                              /* likewise */
	nanos last_call; /* when a call that may change it was last seen */
	bool emptied, appended, time_set, lock_held;
	const struct node *renamed_to;

	/* Set at the end. */
	struct file after;
	bool changed;  /* it is not as it was */
	bool ignored;  /* it is excluded, or a tool's own bookkeeping */
	bool scratch;  /* it was left in TMPDIR under a name that the run made up */
	bool optional; /* a directory that was made, and could as well have been there */
};

/* What the scripts and programs of the run have shown that they need. */
struct demands {
	unsigned traits;              /* of all the programs together */
	bool has_compiler, has_other; /* other than compilers, shells and utilities */
	bool shell_uses_times, shell_uses_limits;
	bool runs_libtool, names_libtool_dir; /* a script other than libtool has ".libs" */
	bool script_uses_times;               /* one of the project's does */
	bool has_strange_script; /* a runtime runs an installed one that is not known */
	bool script_lists;       /* a Python script lists directories itself */
	bool uses_header_times, fixes_time_macros, sets_times, sets_owners, sets_access_lists;
	struct strvec variables; /* names that scripts use */
	struct strvec facts;     /* from key/machine.h */
	struct strvec libraries; /* names that the loader was asked for */
	bool reads_loader_cache, has_internet_socket;
	bool can_be_interrupted; /* a signal handler does not restart calls */
	bool catches_requests;   /* likewise, but it is for a request to end, such as SIGTERM */
	bool acts_on_processes;  /* and so may have sent one */
	bool confines_itself;    /* a process has given up privileges or calls of its own accord */
	struct buf texts;        /* the command line and its shell scripts */
};

/* What the call in hand is about to do, where that concerns the tracer itself. */
struct latest_call {
	const struct node *executed;
	const struct node *opened; /* to be created or emptied */
	bool truncates;
	bool starts_tracer;
};

/* A signal that one process of the run has sent to another. */
struct sent_signal {
	pid_t target;
	int signal;
};

struct other_writers;

struct model {
	struct workspace workspace; /* its root is the top of the project */
	struct strvec excludes;
	struct strvec tool_caches;
	char *tmp;      /* TMPDIR, free of links */
	bool for_cache; /* the report is for run-cached, and not for people */
	char *terminal; /* the one on the command's standard input, or NULL */
	int input;      /* our descriptor for that input, or -1 */
	pid_t ancestor; /* of all the processes of the run, and of no others but the watcher */
	struct {
		struct sent_signal *items;
		size_t len, cap;
	} sent;
	struct latest_call latest;
	struct other_writers *other_writers;
	nanos started;
	struct node *root;
	struct {
		struct node **items; /* in the order met */
		size_t len, cap;
	} nodes;
	struct index index;
	struct demands demands;
	struct report report;
};

/*
 * Start a model that leaves out what the globs match. root may be NULL. model_free() must follow.
 */
bool model_init(struct model *model, const char *root, const struct strvec *excludes,
		struct buf *why);
void model_free(struct model *model);

/* The node for a name in a directory: made now if need be; or NULL if there is none. */
struct node *model_child(struct model *model, struct node *dir, struct span name);
struct node *model_find_child(const struct model *model, const struct node *dir, struct span name);

/* What is at a node's path at this moment; whether that may differ from what was there before. */
enum file_type node_type_now(const struct node *node);
bool node_may_have_changed(const struct node *node);

/* A node's path, from the working directory if it lies below that. It borrows from the node. */
const char *model_local_path(const struct model *model, const struct node *node);

/* Whether a process or thread belongs to the run. */
bool model_owns_process(const struct model *model, pid_t pid);

/* Whether the user has asked to leave a node out. */
bool model_excludes(const struct model *model, const struct node *node);

/* Whether a path lies in the project; whether it does, but not among its installed packages. */
bool model_in_project(const struct model *model, const char *path);
bool model_is_own_source(const struct model *model, const char *path);

/* Note that the result rests on a node as it is now; on an answer about it; on a fact. */
void node_need(struct node *node, unsigned needs);
void node_answer(struct node *node, enum dep_kind kind);
void model_fact(struct model *model, const char *fact);

/* Note that it rests on the names in a directory. An exact listing outranks the others. */
void model_list(struct model *model, struct node *node, enum dep_kind kind);

/* The names that a directory had before the run, going by what it has now. */
struct names *model_names(const struct model *model, const struct node *dir);
void names_free(struct names *names);

/* Note an attempt to change a node. */
void model_write(struct model *model, struct node *node, struct change change);

/* Keep the first reason why the report is incomplete; is so by chance; or must say that more than
 * files mattered. */
void model_incomplete(struct model *model, const char *format, ...) PRINTF_LIKE(2);
void model_unsettled(struct model *model, const char *path);
void model_volatile(struct model *model, const char *what, const char *object);

/* Note that the command must run without a tracer, so that the report says too little. */
void model_untraceable(struct model *model, const char *format, ...) PRINTF_LIKE(2);

#endif
