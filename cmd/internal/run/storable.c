#include "run/storable.h"

#include "base/diag.h"
#include "base/signals.h"
#include "run/discover.h"
#include "run/evidence.h"
#include "run/traced.h"
#include "stdin/stdin.h"
#include "store/note.h"

#include <errno.h>
#include <unistd.h>

/* For what the user would want to mend, as opposed to what -v explains. */
static bool warn(const struct buf *why)
{
	diag_warn("%s; not stored", buf_string(why));
	return false;
}

bool storable_beforehand(const struct task *task, const struct input *input, struct buf *why)
{
	if (task->cache->use != CACHE_WRITE)
		return buf_fail(why, "--read-only");
	if (task->options->output && !task->options->keep)
		return buf_fail(why, "--output without --keep");
	return input->whole || input->demanded || input->size || stdin_pipe_can_offer() ||
	       buf_fail(why, "this system cannot tell if a pipe is read: use --stdin or -n");
}

static bool ran_cleanly(const struct execution *execution, const struct recording *recording,
			struct buf *why)
{
	const struct task *task = execution->task;
	int signal = signals_caught() ? signals_caught() : recording->ending.signal;

	if (signal)
		return buf_fail(why, "signal %d", signal);
	if (recording->cut)
		return buf_fail(why, "its output was cut short");
	if (!task->options->statuses[recording->ending.status])
		return buf_fail(why, "status %d", recording->ending.status);
	if (recording->input.read_terminal)
		return buf_fail(why, "it read the terminal%s",
				task->options->key.trace
					? ""
					: "; if its result does not rest on that, use -n");
	if (recording->left_running)
		return buf_fail(why, "a background process holds its output");
	if (execution->input->kind == INPUT_STREAM &&
	    execution->input->size > task->cache->max_entry)
		return buf_fail(why, "its input is larger than GTS_CACHE_MAX_ENTRY");
	return recording->input.known || buf_fail(why, "its input was not read to the end");
}

static bool inputs_held_still(const struct execution *execution, const struct recording *recording,
			      struct buf *why)
{
	enum change change = key_recheck(execution->key, why);

	if (change != CHANGE_NONE)
		return change == CHANGE_UNDECLARED && warn(why);
	return execution->input->kind != INPUT_FILE || recording->input.id.use == USE_UNREAD ||
	       input_unchanged(execution->input) ||
	       buf_fail(why, "its input changed during the run");
}

/* Even a failure counts here, since it may be our doing. The next run of a step is then untraced.
 */
static bool was_undisturbed(const struct task *task, const struct recording *recording,
			    struct findings *findings, struct buf *why)
{
	if (!recording->tracer || !tracer_was_in_the_way(recording->tracer, why))
		return true;
	findings->outlook = OUTLOOK_SAME;
	if (!task->options->key.policy.traces_quietly && !task->options->key.try_trace)
		diag_warn("%s; not stored", why->data);
	return false;
}

/* Whether the report of a trace is all that is needed to replay the run. */
static bool trace_suffices(const struct task *task, const struct report *report, struct buf *why)
{
	if (task->options->key.policy.refuses_builders &&
	    (report->runs_builder || report->installs))
		return buf_fail(why, report->runs_builder ? "it runs a build of its own"
							  : "it installs");
	if (report->incomplete.len)
		return buf_fail(why, "%s", report->incomplete.data);
	return traced_in_reach(&task->layout, report, why) &&
	       (!report->volatility.len || task->options->ttl != FOREVER ||
		buf_fail(why, "%s, and there is no --ttl", report->volatility.data));
}

/* Returns whether the run can still be stored, on its declarations and all that was seen. */
static bool do_without_trace(const struct task *task, struct report *report,
			     struct findings *findings, struct buf *why)
{
	if (task->options->key.try_trace && !report->unsettled) {
		traced_drop_unfit(&task->layout, report);
		buf_resize(why, 0);
		return true;
	}
	if (report->untraced)
		diag_warn("%s; running uncached", why->data);
	else if (report->runs_builder || !report->unsettled)
		findings->outlook = report->runs_builder ? OUTLOOK_BUILDER : OUTLOOK_SAME;
	return false;
}

/* This comes before any output is read. Holes take no time to make, but long to sum. */
static bool is_of_fit_size(const struct task *task, const struct recording *recording,
			   struct findings *findings, struct buf *why)
{
	const struct collection *collection = &recording->collection;
	const uint64_t holes_in_a_second = 1024 * MIB;
	uint64_t holes = 0;

	if (recording->capture.size + collection->size > task->cache->max_entry)
		return buf_fail(why, "larger than GTS_CACHE_MAX_ENTRY");
	for (size_t i = 0; i < collection->sources.len; i++) {
		const struct file *file = &collection->sources.items[i];

		if (file->type == FILE_REGULAR)
			holes +=
				file->stamp.size - SMALLER(file->stamp.size, 512ULL * file->blocks);
	}
	if (holes / holes_in_a_second <= (uint64_t)(recording->duration / SECOND))
		return true;
	findings->outlook = OUTLOOK_SAME;
	return buf_fail(why, "its sparse files take longer to check than to make");
}

static bool files_are_known(const struct execution *execution, struct run_start *start,
			    struct recording *recording, struct findings *findings, struct buf *why)
{
	const struct task *task = execution->task;
	const struct key_spec *spec = &task->options->key;
	struct report report = { 0 };

	if (recording->tracer) {
		report = tracer_take_report(recording->tracer);
	} else if (spec->trace) {
		report.untraced = true;
		buf_add_span(&report.incomplete, buf_span(&recording->untraced));
	}

	const bool traced = spec->trace && !report.untraced;
	bool ok = !spec->trace || trace_suffices(task, &report, why) ||
		  do_without_trace(task, &report, findings, why);

	if (ok &&
	    ((spec->depfile && !discover_depfile(&task->layout, start, traced, &findings->manifest,
						 &recording->collection, why)) ||
	     !collect_outputs(&recording->collection, execution->key, why)))
		ok = warn(why);
	if (ok && traced)
		ok = traced_outputs(&task->layout, &report, &recording->collection, why) &&
		     tracer_outputs_held_still(recording->tracer, why);
	tracer_close(&recording->tracer);
	ok = ok && is_of_fit_size(task, recording, findings, why);
	buf_add_span(&findings->volatility, buf_span(&report.volatility));
	findings->only_compiles = report.only_compiles && !report.writes_excluded;
	if (ok)
		traced_inputs(&task->layout, &report.inputs, &findings->manifest);
	ok = ok && evidence_weigh(&task->layout, &report, &recording->capture,
				  &recording->collection, &findings->manifest, why);
	report_free(&report);
	return ok;
}

static struct gts_sum stem_of(const struct execution *execution, const struct recording *recording)
{
	return entry_key_stem(buf_span(&execution->key->pairs), &recording->input.id);
}

static bool manifest_held_still(const struct execution *execution, const struct run_start *start,
				const struct recording *recording, struct findings *findings,
				struct buf *why)
{
	const struct dep_scope scope = layout_scope(&execution->task->layout);
	const struct task *task = execution->task;
	struct buf pairs = { 0 };

	manifest_encode(&findings->manifest, &findings->encoded);

	bool ok = manifest_add_pairs(&findings->manifest, &scope, task->cache, start, &pairs, why);

	if (ok)
		entry_key_set(&findings->key, buf_span(&execution->key->pairs),
			      &recording->input.id, buf_span(&pairs));
	else if (findings->manifest.served.len) /* the next run can then look at them beforehand */
		hint_add(task->cache, stem_of(execution, recording), buf_span(&findings->encoded));
	findings->key.newest = findings->manifest.newest;
	buf_free(&pairs);
	return ok;
}

static bool is_worth_keeping(const struct task *task, const struct recording *recording,
			     struct findings *findings, struct buf *why)
{
	uint64_t size = recording->capture.size + recording->collection.size;

	if (size + findings->key.pairs.len + findings->encoded.len > task->cache->max_size)
		return buf_fail(why, "larger than GTS_CACHE_MAX_SIZE");
	if (recording->capture.error == E2BIG)
		return buf_fail(why, "it switches between stdout and stderr over a million times");
	if (!task->options->only_builds || items_are_a_build(&recording->collection.items))
		return true;
	/* A makefile tries out its compiler on every run, and keeps only the answer. */
	if (task->options->key.policy.stores_trials && findings->only_compiles &&
	    !recording->collection.items.len)
		return true;
	findings->outlook = OUTLOOK_SAME;
	return buf_fail(why, "it makes no file, or removes one");
}

bool storable_afterwards(const struct execution *execution, const struct files *served,
			 struct recording *recording, struct findings *findings, struct buf *why)
{
	struct run_start start = { .time = recording->time, .seen = served };

	if (!key_spec_discovers(&execution->task->options->key))
		entry_key_set(&findings->key, buf_span(&execution->key->pairs),
			      &recording->input.id, span_of(""));
	return was_undisturbed(execution->task, recording, findings, why) &&
	       ran_cleanly(execution, recording, why) &&
	       inputs_held_still(execution, recording, why) &&
	       files_are_known(execution, &start, recording, findings, why) &&
	       manifest_held_still(execution, &start, recording, findings, why) &&
	       is_worth_keeping(execution->task, recording, findings, why);
}

bool storable_survived(const struct execution *execution, const struct recording *recording,
		       const struct findings *findings, struct buf *why)
{
	struct cache *cache = execution->task->cache;
	struct buf hint = { 0 };
	bool ok = true;

	if (faccessat(cache_folder(cache, FOLDER_TOP), gts_sum_hex(findings->key.id.key).text, F_OK,
		      0) != 0)
		ok = buf_fail(why, "it does not fit within GTS_CACHE_MAX_SIZE");
	else if (key_spec_discovers(&execution->task->options->key) &&
		 !note_read(cache, FOLDER_HINTS, stem_of(execution, recording), &hint))
		ok = buf_fail(why, "its list of inputs cannot be written, or takes over a tenth of "
				   "GTS_CACHE_MAX_SIZE");
	buf_free(&hint);
	return ok;
}

void findings_free(struct findings *findings)
{
	manifest_free(&findings->manifest);
	buf_free(&findings->encoded);
	buf_free(&findings->volatility);
	buf_free(&findings->key.pairs);
}
