/*
 * Judging a run: from the events that trace/watch reports to inputs, outputs and a verdict.
 *
 * While the command runs, reads.c, writes.c and outside.c receive the events; trace.c has the table
 * of them. They keep notes on each node and program, and findings about the run as a whole. Events
 * show that a program asked, but not what it did with the answer. So how much counts depends on
 * what known/programs.h says of it, and on the text of its script (scripts.c).
 *
 * Afterwards conclude.c compares each node with the disk. outputs.c and inputs.c then turn the
 * notes into the report. Each rule is one function, or one `if` with its reason.
 */
#ifndef GTS_TRACE_MODEL_H
#define GTS_TRACE_MODEL_H

#include "deps/workspace.h"
#include "known/paths.h"
#include "known/programs.h"
#include "trace/judge/report.h"
#include "trace/watch/watch.h"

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

struct node_notes {
	const struct tool_cache *cache; /* that its path lies in, or NULL */
	bool in_tool_cache;             /* it has one, and none but its owner has used this node */

	unsigned needs;
	unsigned excusable; /* needs that lapse if a like program goes on to write here */
	enum program_kind excusable_for;
	bool consulted; /* one of those would have read it */
	bool blocked;   /* it is missing, and something looked below it */
	bool asked;     /* something has asked about it, and not just tried to use it */
	bool read, executed, entered;
	bool imported; /* Python has looked for its compiled form */
	uint8_t rereads;
	struct names *names;
	struct manifest answers; /* to calls other than stat(), with their states at the time */

	struct change change;
	nanos last_call; /* when a call that may change it was last seen */
	bool emptied, appended, time_set, lock_held;
	const struct node *renamed_to;
	const struct program *writer; /* the last one that tried to change it */

	/* Set at the end. */
	struct file after;
	bool changed;  /* it is not as it was */
	bool ignored;  /* it is excluded, or a tool's own bookkeeping */
	bool scratch;  /* it was left in TMPDIR under a name that the run made up */
	bool optional; /* a directory that was made, and could as well have been there */
};

/* What the scripts and programs of the run have shown that they need. */
struct findings {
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
	struct buf texts; /* the command line and its shell scripts */
};

struct program_notes {
	struct behaviour behaviour;
	char *name;
	struct strvec tools; /* the installed script and Python packages that it runs */
	char *script_dir;    /* where Python first looks for modules */
	bool is_own; /* it lies in the project and is not installed there, or the run made it */
	bool runs_own_code; /* so it is, or it is a runtime whose script is not an installed one */
	struct observed *observed;
	struct program_notes *next;

	/* Of its latest calls. */
	const struct node *last_examined;
	bool importing; /* the directory that it opened is one that Python has just examined */
	unsigned stack_queries;
	mode_t last_mode; /* of the file that it read */
};

struct model {
	struct workspace workspace;
	char *project; /* the top of the git work tree, or the root if that is higher */
	struct strvec excludes;
	struct tool_cache_places tool_caches;
	char *tmp;            /* TMPDIR, free of links */
	bool for_cache;       /* the report is for run-cached, and not for people */
	bool can_start_again; /* as in the options */
	nanos started;
	struct watch *watch;
	struct node_tree tree;
	struct program_notes *programs;
	struct findings findings;
	struct observations *observations;
	struct report report;
};

static inline const struct behaviour *behaviour_of(const struct actor *actor)
{
	return &actor->program->notes->behaviour;
}

static inline enum program_kind kind_of(const struct actor *actor)
{
	return behaviour_of(actor)->kind;
}

static inline unsigned traits_of(const struct actor *actor)
{
	return behaviour_of(actor)->traits;
}

/* model.c */

/* Start a model that leaves out what the globs match. root may be NULL. model_free() must follow.
 */
bool model_init(struct model *model, const char *root, const struct strvec *excludes,
		struct buf *why);
void model_free(struct model *model);

/* A node's path, from the working directory if it lies below that. It borrows from the node. */
const char *model_local_path(const struct model *model, const struct node *node);

/* Whether the user has asked to leave a node out. */
bool model_excludes(const struct model *model, const struct node *node);

/*
 * Whether a path lies below the root, where outputs may be; whether it lies anywhere in the
 * project, and is not installed there.
 */
bool model_in_project(const struct model *model, const char *path);
bool model_is_own_source(const struct model *model, const char *path);

/* Whether a program may keep what it likes at a node that lies in a tool's cache. */
bool model_owns_cache(const struct actor *actor, const struct node *node);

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

/* Note a doubt that a second run can lift. The first reason is kept, as "it WHAT OBJECT". */
void model_doubt(struct model *model, enum doubt doubt, const char *what, const char *object);

/* reads.c. Each on_NAME() here and below receives the event NAME of trace/watch/watch.h. */

/* Note a need that lapses if the program is of a kind that then writes the path regardless. */
void reads_note(const struct actor *actor, struct node *node, unsigned needs);

/* Note that a regular file is read, even if it is opened for writing too. */
void reads_content(const struct actor *actor, struct node *node);

bool on_will_look(const struct actor *actor, const struct given_path *given);
bool on_will_open(const struct actor *actor, const struct given_path *given, uint64_t flags);
void on_passed(const struct actor *actor, struct node *node, enum passage passage);
void on_missed(const struct actor *actor, struct node *node);
void on_examined(const struct actor *actor, struct node *node, enum question question);
void on_entered(const struct actor *actor, struct node *node);
void on_locked(const struct actor *actor, struct node *node);
void on_read_attributes(const struct actor *actor, struct node *node);
void on_ran(const struct actor *actor, struct node *node);
void on_opened(const struct actor *actor, struct node *node, uint64_t flags);
void on_listed(const struct actor *actor, struct node *node);
void on_started(const struct actor *actor);

/* writes.c */

void on_opened_to_write(const struct actor *actor, const struct opening *opening);
void on_made(const struct actor *actor, struct node *node, bool is_directory);
void on_removed(const struct actor *actor, struct node *node, enum file_type type);
void on_modified(const struct actor *actor, struct node *node);
void on_set_attribute(const struct actor *actor, struct node *node, const char *name);
void on_set_times(const struct actor *actor, struct node *node);
void on_set_owner(const struct actor *actor);
void on_renamed(const struct actor *actor, const struct renaming *renaming);

/* outside.c */

/* Note that a device or a FIFO is opened. */
void outside_note_device(const struct actor *actor, const struct node *node, uint64_t flags);

void on_met_kernel_file(const struct actor *actor, const char *path, enum intent intent);
void on_read_own_state(const struct actor *actor, const char *name);
void on_made_socket(const struct actor *actor, int family, int type, uint64_t protocol);
void on_connected(const struct actor *actor, struct node *node);
void on_addressed(const struct actor *actor, enum peer peer);
void on_listened(const struct actor *actor);
void on_asked_credentials(const struct actor *actor);
void on_asked_limit(const struct actor *actor, unsigned resource);
void on_asked_system_name(const struct actor *actor);
void on_asked_free_space(const struct actor *actor);
void on_used_descriptor(const struct actor *actor, int fd, enum descriptor_use use);
void on_read_terminal(const struct actor *actor);
void on_called_outside(const struct actor *actor, const char *call);
void on_acted_on_stranger(const struct actor *actor, const char *call);

/* conclude.c: after the command, set the last notes on each node, and fill in the report. */
void conclude(struct model *model);

/* outputs.c: add them to the report. An input whose time was copied to one comes to rest on that.
 */
void outputs_report(struct model *model);

/* inputs.c: add the files that the result rests on. */
void inputs_report(struct model *model);

#endif
