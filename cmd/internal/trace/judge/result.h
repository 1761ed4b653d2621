/*
 * Whether the result of a run may be stored, and what it then rests on.
 *
 * result.c judges the tracer's report, and output_evidence.c what the outputs give away. Both are
 * portable, and a run without a tracer comes here too, with an empty report. A function that
 * refuses gives the reason that -v prints.
 */
#ifndef GTS_TRACE_JUDGE_RESULT_H
#define GTS_TRACE_JUDGE_RESULT_H

#include "store/blob.h"
#include "trace/judge/report.h"

enum trace_ruling {
	TRACE_SUFFICES,   /* the run can be stored on what the report now holds */
	TRACE_MISSING,    /* it cannot, since tracing was refused */
	TRACE_UNSETTLED,  /* it cannot this time, since something else interfered */
	TRACE_UNFIT,      /* it cannot, for what the command does */
	TRACE_OF_BUILDER, /* it cannot, and the command runs a build of its own */
};

/* One stream of a run: in memory, or else in a blob that is open. */
struct lent_stream {
	struct span bytes;
	bool is_blob;
	struct blob blob; /* it is rewound after use, and never closed */
};

/* What a run gave out. It is all borrowed from the caller. */
struct run_outputs {
	struct lent_stream streams[STREAM_COUNT];
	bool printed;
	struct items *items;
	const struct files *sources; /* where each item is */
};

/*
 * Judge the report of a run, which expires if it has a time limit. With --try-trace, what an entry
 * could not give back is dropped from the report. Its outputs end up sorted by path.
 */
enum trace_ruling result_judge_trace(const struct layout *layout, struct report *report,
				     bool expires, struct buf *why);

/* Whether a run only tried out a compiler, as a makefile does on every run. */
bool result_is_trial(const struct report *report, const struct items *items);

/* Where an output lies below the base: "" for that itself or a declared one, NULL if outside. */
const char *result_output_place(const struct layout *layout, const struct report_output *output);

/* The output at an absolute path in a report that has been judged, or NULL. */
const struct report_output *result_find_output(const struct report *report, const char *path);

/* Add the inputs of a report to a manifest, with their paths as a key has them. */
void traced_inputs(const struct layout *layout, const struct manifest *reported,
		   struct manifest *manifest);

/*
 * Add to a manifest what the outputs show that the run rests on, and set is_depfile in the items
 * that a restore can rewrite. The times of inputs that an opaque output might hold go to unproven:
 * they count until two runs with different times have agreed. False if the run must not be stored.
 */
bool result_judge_outputs(const struct layout *layout, const struct report *report,
			  struct run_outputs *outputs, struct manifest *manifest,
			  struct manifest *unproven, struct buf *why);

/* Whether a command defines a macro with the root in it, which no search of its outputs may find.
 */
bool result_command_defines_root(const struct layout *layout);

/* older.c */

/* Format version 1 shared results under --root unsearched. Whether one may name a checkout. */
bool result_may_name_checkout(const struct record *record, const struct layout *layout,
			      struct cache *cache);

/*
 * Format version 2 took a program by its name, and a script by its words. Whether a traced entry of
 * it, which was found by this encoded manifest, is known to be right all the same.
 */
bool result_old_trace_holds(const struct record *record, const struct layout *layout,
			    struct span manifest, struct cache *cache, struct buf *why);

#endif
