/*
 * The half of a run that follows a miss: executing the command, and storing what it did.
 *
 * execute.c starts it, relay.c passes its output on, and capture.c records that. Afterwards
 * storable.c decides whether the result may be kept, with the files that collect.c and discover.c
 * list, and save.c writes it into the cache. audit.c compares it with an entry instead.
 */
#ifndef GTS_RUN_EXECUTE_H
#define GTS_RUN_EXECUTE_H

#include "base/child.h"
#include "base/index.h"
#include "deps/files.h"
#include "deps/manifest.h"
#include "key/key.h"
#include "run/lookup.h"
#include "run/options.h"
#include "run/output.h"
#include "stdin/stdin.h"
#include "store/blob.h"
#include "store/lock.h"
#include "store/record.h"
#include "trace/judge/agreement.h"
#include "trace/judge/report.h"
#include "trace/judge/trace.h"

#include <poll.h>

/*
 * Recording a command's two streams, and the order in which they came, in constant memory.
 * Once anything goes wrong the recording is dropped, and further bytes cost nothing.
 */

struct capture_stream {
	struct buf bytes;
	struct blob_writer blob; /* once the stream has outgrown the body */
};

/* Zeroed, with cache set, means empty. It must then stay where it is. */
struct capture {
	struct cache *cache;
	struct capture_stream streams[STREAM_COUNT];
	struct buf order;
	uint32_t segment; /* the one that is not yet in the order */
	uint64_t size;
	int error; /* E2BIG if a limit of ours was passed */
};

/* Record bytes. */
void capture_add(struct capture *capture, enum stream_id stream, struct span bytes);

/*
 * End a stream that became a blob, and lend it as one that must not be closed. False if it is none.
 */
bool capture_view(struct capture *capture, enum stream_id stream, struct blob *blob);

/* Commit the blobs, and fill in the streams and order of a record, which borrows them. */
bool capture_commit(struct capture *capture, struct record *record);

/* Release a capture. */
void capture_free(struct capture *capture);

/*
 * Gathering what a run left on disk into the items of a record.
 *
 * Call collect_prepare() before the command starts. Afterwards collect_outputs() and
 * collect_path() list what there is, and collect_store() puts the contents into blobs.
 */

/* Zeroed means empty. */
struct collection {
	struct files old; /* the declared outputs and all within them, before the run */
	struct index old_index;
	struct items items;
	struct files sources; /* where each item is */
	struct strvec strings;
	uint64_t size;
};

/*
 * Note how the outputs stand. Any that may be a hard link to a blob, as with hardlinks set any
 * read-only file may, is swapped for a writable copy, so that the command cannot harm the blob.
 */
void collect_prepare(struct collection *collection, const struct layout *layout, bool hardlinks);

/* List the declared outputs, and what an edit in place has removed. why names any trouble. */
bool collect_outputs(struct collection *collection, const struct key *key, struct buf *why);

/* List an output that only the depfile names. */
bool collect_target(struct collection *collection, uint32_t slot, const char *path,
		    const struct run_start *start, struct buf *why);

/* Whether an examined file is among the declared outputs, and still as it was before the run. */
bool collect_is_untouched(const struct collection *collection, const struct file *file);

/* List one path, below base, for a slot. One that does not exist is listed as removed. */
bool collect_path(struct collection *collection, uint32_t slot, const char *base, const char *path,
		  struct buf *why);

/* A copy of a string that lasts as long as the collection. */
const char *collect_keep(struct collection *collection, const char *text);

/* Store the content of each file. */
bool collect_store(struct collection *collection, struct cache *cache, struct buf *why);

/* Give each item its turn. Items that were finished at the same time share one. */
void collect_number_turns(struct collection *collection);

/* Touch the outputs that the command left older than its newest input, so that make is content. */
void collect_freshen(const struct collection *collection, nanos newest);

/* Release a collection. */
void collect_free(struct collection *collection);

/* Turning what a run revealed, in its depfile or to the tracer, into inputs and outputs. */

/*
 * Add the inputs and variables in the depfile, which the command must have written, and unless
 * a tracer has found them its further targets too.
 */
bool discover_depfile(const struct layout *layout, struct run_start *start, bool traced,
		      struct manifest *manifest, struct collection *collection, struct buf *why);

/* Add the outputs of a report that has been judged, and give all outputs their times and links. */
bool discover_traced(const struct layout *layout, const struct report *report,
		     struct collection *collection, struct buf *why);

/*
 * Running a command with its output passing through us, live.
 *
 *	if (relay_start(&relay, &child)) {
 *		while (relay_step(&relay, NULL, deadline))
 *			...;
 *		relay_finish(&relay);
 *	}
 */

struct relay_stream {
	int from, to;
	int error; /* after one, nothing more is written */
	bool wide;
	int narrow_end; /* the command's end, while the pipe holds one write at a time; or -1 */
	uint64_t size;  /* read so far */
};

struct relay {
	/* Set these first, and zero the rest. */
	struct capture *capture; /* or NULL */
	bool tty[STREAM_COUNT];  /* the command writes to a pseudo-terminal */
	bool shares_tty;         /* both streams are one of those, and count as standard output */
	bool outlast_reader;     /* a broken pipe is not passed on */
	struct tracer *tracer;   /* to run the command under, or NULL; finishing clears it */
	bool keeps_order;        /* of the two streams, exactly; this needs a tracer */
	uint64_t already_shown[STREAM_COUNT]; /* so many bytes are dropped at the start */

	pid_t pid;
	struct relay_stream streams[STREAM_COUNT];
	int arrivals;
	bool ended;
	struct ending ending;
	bool cut;          /* a stream was closed under the command */
	bool left_running; /* a process that outlived it holds a stream */
};

/* Start the child, whose fds[1] and fds[2] say where its output is to end up. */
bool relay_start(struct relay *relay, const struct child *child);

/*
 * Move what can be moved, waiting no later than deadline. False once the command has ended.
 * The wait also ends for the events in other, if that is given, whose revents are then set.
 */
bool relay_step(struct relay *relay, struct pollfd *other, nanos deadline);

/* Pass on the last of the output. What background processes write is left to a detached process. */
void relay_finish(struct relay *relay);

/* Running the command, with its output passed on live, and recording what it did. */

struct execution {
	const struct task *task;
	const struct key *key; /* or NULL if the result is not to be stored */
	struct input *input;
	struct spool *spool; /* what was read of it ahead of the command */
	struct lock *lock;   /* kept alive meanwhile, if it is held */
	bool unattended;     /* it runs in the background, where nobody types */
};

/* All that was seen of one execution. */
struct recording {
	nanos time; /* of day; no local file is stamped later unless it changed during the run */
	nanos duration;
	struct ending ending;
	int output_error;  /* from writing standard output, or 0 */
	bool cut;          /* a stream was closed under the command */
	bool left_running; /* a process that outlived it holds a stream */
	struct input_record input;
	struct capture capture;
	struct collection collection; /* so far, only how the outputs stood before */
	struct trace_options trace_options;
	struct tracer *tracer; /* or NULL if there was none */
	struct buf untraced;   /* why not, if one was wanted */
};

/* False, with errno, if the command could not be started. recording_free() must follow. */
bool execute(const struct execution *execution, struct recording *recording);
void recording_free(struct recording *recording);

/* Become the command, when there is nothing to record or relay. Returns only on failure. */
void execute_in_place(const struct task *task, const struct input *input);

/*
 * Deciding that a run is not stored. Every rule is here, or is asked for from here. Each function
 * returns false, with the reason that -v prints, if the result must not be kept.
 */

/* What to expect of the next run of a command that was not stored. */
enum next_run {
	NEXT_RUN_MAY_STORE,
	NEXT_RUN_CONFIRMS,       /* it may store, since the sums of this one were kept */
	NEXT_RUN_WILL_NOT_STORE, /* it was for what the command does, and not by chance */
	NEXT_RUN_BUILDS,         /* it is a step that runs a build of its own */
};

/* What a run turned out to rest on. Zeroed means empty. */
struct findings {
	struct manifest manifest;
	struct buf encoded;    /* the manifest as a hint holds it */
	struct buf volatility; /* why more than files mattered, if they did */
	struct entry_key key;
	enum next_run next_run;
	bool is_trial; /* of a compiler */

	/* For a run that is in doubt. */
	struct buf doubt; /* the reason */
	struct testimony testimony;
	struct manifest unproven; /* the times of DOUBT_TIMES, which the key so far lacks */
	struct agreement agreement;
	bool only_sums; /* the result itself is not to be stored */
};

/* Before the command starts: whether the options and the input allow it. */
bool storable_beforehand(const struct task *task, const struct input *input, struct buf *why);

/*
 * After it has ended. This also lists its outputs in the recording, and fills in the findings.
 * served has the files on servers that were examined before the start.
 */
bool storable_afterwards(const struct execution *execution, const struct files *served,
			 struct recording *recording, struct findings *findings, struct buf *why);

/* Then set the run beside earlier ones for the key, and decide if only its sums may be stored. */
void storable_weigh(const struct task *task, struct findings *findings);

/* Make the key anew, with the unproven times in it. */
bool storable_on_times(const struct execution *execution, const struct files *served,
		       const struct recording *recording, struct findings *findings,
		       struct buf *why);

/* Say why only the sums were stored, and what would change that. */
void storable_explain_doubt(struct findings *findings, struct buf *why);

/* After saving it, and after any eviction: whether it can indeed be found. */
bool storable_survived(const struct execution *execution, const struct recording *recording,
		       const struct findings *findings, struct buf *why);

/* Release findings. */
void findings_free(struct findings *findings);

/* Writing a storable result into the cache: its blobs, its entry, and the hints that lead to it. */

/* False, with the reason and a warning, if the cache would not take it. */
bool save_result(const struct execution *execution, struct recording *recording,
		 const struct findings *findings, struct buf *why);

/* --audit: comparing what a command has just done with what a hit would have given. */

/*
 * Whether a run agrees with the entry that was found before it. If not, difference names the first.
 */
bool audit_agrees(struct match *match, struct recording *recording, struct buf *difference);

/*
 * Drop an entry that a run has disproved. It is never pulled into this cache again, and a remote
 * that may be written loses it too.
 */
void audit_withdraw(struct cache *cache, struct remote *remote, const struct entry *entry);

/*
 * What running out of memory costs at each point of a run. Allocation cannot fail and return, and
 * may be on any thread, so the process is brought to its end from there.
 */

/* While nothing has been done that the command would do again: warn, and become the command. */
void no_memory_runs(const struct task *task, const struct input *input);

/* Undo that, so that it is a failure like any other of ours. */
void no_memory_fails(void);

/*
 * Once the command has ended: warn, commit the output if it is given and the status is 0, and end
 * as the command did. This lasts, since a process that has run a command only tidies up afterwards.
 */
void no_memory_ends(struct ending ending, struct output *output);

/* The lock under which one caller of a key runs the command, while the rest wait to replay it. */

/* The name of the lock, as far as the input is known. */
struct gts_sum run_lock_name(const struct key *key, const struct input *input);

/* Take the lock, waiting for it if patient and if that is of any use. True if it was taken by
 * another. */
bool run_lock_take(struct lock *lock, struct cache *cache, const struct key *key,
		   const struct input *input, bool patient);

/* While the command runs, call this at least every LOCK_BEAT. */
void run_lock_tend(struct lock *lock, const struct key *key, const struct input *input,
		   const struct stdin_pipe *stdin_pipe);

#endif
