/* What the parts of xargs-cached share. main.c has the overview. */
#ifndef GTS_XARGS_CACHED_XARGS_H
#define GTS_XARGS_CACHED_XARGS_H

#include "base/child.h"
#include "deps/files.h"
#include "key/layout.h"
#include "run/options.h"
#include "store/record.h"

/* How the work has gone so far, and the exit status that follows from it (job.c). */

/* Exit statuses, as xargs(1) has them. */
enum {
	XARGS_TROUBLE = 1,
	XARGS_RUN_FAILED = 123,
	XARGS_RUN_GAVE_UP = 124, /* with status 255 */
	XARGS_RUN_KILLED = 125,
	XARGS_DISPROVED = 125, /* as run-cached has it */
};

/* Zeroed means that all is well. */
struct outcome {
	size_t hits, misses;
	struct strvec missing; /* for -v: dependencies that name nothing */
	struct ending ending;
	bool disproved; /* an audit has found a difference */
	bool stopped;   /* nothing more is to be started */
};

/* Whether more work may be started. */
bool outcome_goes_on(const struct outcome *outcome);

/* Report a failure of ours with its errno, and start nothing more. */
void outcome_fail(struct outcome *outcome, const char *object);

/* Report a listed file that cannot be had, as the tool would have; the rest go on. */
void outcome_lack(struct outcome *outcome, const struct file *file);

/* Start nothing more, and end like this unless work had stopped already. */
void outcome_stop(struct outcome *outcome, struct ending ending);

/* Count how a run ended. */
void outcome_count(struct outcome *outcome, struct ending ending);

/* What xargs-cached was asked to do. */
struct request {
	struct run_options run; /* its command still has the placeholders */
	const char *cache_dir, *restore;
	bool nul, fix, each, as_input, clear_cache, local, verbose, why, no_trace, only_silent;
	bool never_empty; /* only taken so that a call of xargs can be kept as it is */
	unsigned max_args, procs;

	struct cache cache;
	struct strvec paths;
	char *program;
	char *project;     /* the top of the git checkout, or else the working directory */
	char *tool_folder; /* what {cache} stands for, if it is used */
};

/* The two ways to work: pass batches to a checker or a fixer; run once for each file. */
void check_files(struct request *request, struct outcome *outcome);
void run_each(struct request *request, struct outcome *outcome);

/* A job: one process among several, with its output held back so that none is interleaved. */

struct job {
	pid_t pid; /* or 0 once it has ended */
	struct ending ending;
	int fds[STREAM_COUNT]; /* where it is to write */
	bool held;             /* those are files of ours */
	int report;            /* the file in which a worker leaves its trace, or -1 */
};

/* Prepare a job. With hold, or if a progress line may be showing, its output is held. */
bool job_open(struct job *job, bool hold, struct outcome *outcome);

/* Start a program as the job, with no input. False, with errno, if it cannot be started. */
bool job_start(struct job *job, const char *program, char *const *argv);

/*
 * The same in a worker that traces it, leaving out the tool's folder, which may be NULL. If the
 * program cannot be started, the worker says so and ends with status 126 or 127.
 */
bool job_start_traced(struct job *job, const char *program, char *const *argv,
		      const struct layout *layout, const char *tool_folder);

/* Whether a traced job has ended without having started its program. */
bool job_never_started(const struct job *job);

/* Whether a program, or with NULL any, can be traced here. If not, why says so. */
bool job_can_trace(const struct layout *layout, const char *program, struct buf *why);

/* Append what a job that is held has printed. */
void job_read_output(const struct job *job, struct buf *text);

/* Whether the job's process is over. */
bool job_poll(struct job *job);

/* Pass on what was held, and count the job's status in the outcome. False if output was lost. */
bool job_close(struct job *job, struct outcome *outcome);

/* Wait until some job may have ended, a signal comes, or a moment has passed. */
void job_wait(void);

/*
 * Filling in {}, {.} and {cache}. A name never becomes an option, nor text for a shell: within
 * the script of `sh -c`, a placeholder turns into a variable, quoted to suit where it stands.
 */

enum placeholder {
	PLACE_PATH,
	PLACE_STEM,
	PLACE_CACHE,
	PLACE_COUNT,
};

/* What the placeholders stand for. NULL leaves one as it is. */
struct filling {
	const char *values[PLACE_COUNT];
};

/* Whether any of the words has a placeholder. */
bool template_uses(const struct strvec *words, enum placeholder which);

/* A word with its placeholders filled in, which the caller frees. */
char *template_fill(const char *word, const struct filling *filling);

/* A path that no tool will take for an option, which the caller frees. */
char *template_safe_path(const char *path);

/* Whether a command can take several files: it has {} only alone or in its script, and no {.}. */
bool template_takes_batches(const struct key_spec *spec);

/* Whether the script of -c seems never to use the files. */
bool template_script_is_blind(const struct key_spec *spec);

/* Whether a script uses its first file alone, so that the rest of a batch would pass unseen. */
bool template_takes_one(const struct key_spec *spec);

/* What tells one tool from another: its name, or for a shell its script. */
const char *template_tool_name(const struct key_spec *spec);

/* Append the command for a batch of paths. */
void template_batch(const struct key_spec *spec, const char *folder, const struct strvec *paths,
		    struct strvec *argv);

/* Append the command for one file. With append, the path goes last unless it is placed. */
void template_single(const struct key_spec *spec, const struct filling *filling, bool append,
		     struct strvec *argv);

#endif
