#include "run/execute.h"

#include "base/diag.h"
#include "base/signals.h"
#include "stdin/stdin.h"
#include "store/note.h"
#include "trace/judge/result.h"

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
	if (input_is_untouched(input) && !stdin_pipe_can_offer())
		return buf_fail(why,
				"this system cannot tell if a pipe is read: use --stdin or -n");
	return true;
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
	if (!recording->input.known)
		return buf_fail(why, "its input was not read to the end");
	return true;
}

static bool inputs_held_still(const struct execution *execution, const struct recording *recording,
			      struct buf *why)
{
	enum change change = key_recheck(execution->key, why);

	if (change == CHANGE_UNDECLARED)
		return warn(why);
	if (change != CHANGE_NONE)
		return false;
	if (execution->input->kind != INPUT_FILE || recording->input.id.use == USE_UNREAD)
		return true;
	if (!input_unchanged(execution->input))
		return buf_fail(why, "its input changed during the run");
	return true;
}

/* Whether the tracer stayed out of the way. A failed run is asked too, since we may have caused it.
 */
static bool was_undisturbed(const struct task *task, const struct recording *recording,
			    struct findings *findings, struct buf *why)
{
	if (!recording->tracer || !tracer_was_in_the_way(recording->tracer, why))
		return true;
	findings->next_run = NEXT_RUN_WILL_NOT_STORE;
	if (!task->options->key.policy.traces_quietly && !task->options->key.try_trace)
		diag_warn("%s; not stored", why->data);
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
	findings->next_run = NEXT_RUN_WILL_NOT_STORE;
	return buf_fail(why, "its sparse files take longer to check than to make");
}

/* The report of a run. It is empty if no tracer was wanted, and says so if none could be had. */
static struct report take_report(const struct task *task, struct recording *recording)
{
	struct report report = { 0 };

	if (recording->tracer)
		return tracer_take_report(recording->tracer);
	if (task->options->key.trace) {
		report.untraced = true;
		buf_add_span(&report.incomplete, buf_span(&recording->untraced));
	}
	return report;
}

static bool trace_allows(const struct task *task, struct report *report, struct findings *findings,
			 struct buf *why)
{
	switch (result_judge_trace(&task->layout, report, task->options->ttl != FOREVER, why)) {
	case TRACE_SUFFICES:
		return true;
	case TRACE_MISSING:
		diag_warn("%s; running uncached", why->data);
		break;
	case TRACE_UNSETTLED:
		break;
	case TRACE_UNFIT:
		findings->next_run = NEXT_RUN_WILL_NOT_STORE;
		break;
	case TRACE_OF_BUILDER:
		findings->next_run = NEXT_RUN_BUILDS;
		break;
	}
	return false;
}

/* List the outputs that were declared, named in the depfile, or traced. */
static bool list_outputs(const struct execution *execution, struct run_start *start,
			 struct report *report, struct recording *recording,
			 struct findings *findings, struct buf *why)
{
	const struct layout *layout = &execution->task->layout;
	struct collection *collection = &recording->collection;
	const bool traced = layout->spec->trace && !report->untraced;

	if (layout->spec->trace && !trace_allows(execution->task, report, findings, why))
		return false;
	if (layout->spec->depfile &&
	    !discover_depfile(layout, start, traced, &findings->manifest, collection, why))
		return warn(why);
	if (!collect_outputs(collection, execution->key, why))
		return warn(why);
	if (!traced)
		return true;
	if (!discover_traced(layout, report, collection, why))
		return false;
	return tracer_outputs_held_still(recording->tracer, why);
}

static struct run_outputs lend_outputs(struct recording *recording)
{
	struct capture *capture = &recording->capture;
	struct run_outputs outputs = { .printed = capture->size != 0,
				       .items = &recording->collection.items,
				       .sources = &recording->collection.sources };

	for (enum stream_id id = STREAM_OUT; id < STREAM_COUNT; id++) {
		outputs.streams[id].bytes = buf_span(&capture->streams[id].bytes);
		outputs.streams[id].is_blob = capture_view(capture, id, &outputs.streams[id].blob);
	}
	return outputs;
}

static void take_testimony(const struct report *report, const struct recording *recording,
			   struct run_outputs *outputs, struct findings *findings)
{
	struct testimony *testimony = &findings->testimony;
	struct buf times = { 0 };

	testimony->doubts = report->doubts | (findings->unproven.len ? DOUBT_TIMES : 0U);
	/* The order of a table shows only in an output. */
	if (!outputs->printed && !outputs->items->len)
		testimony->doubts &= ~(unsigned)DOUBT_TABLE;
	if (!testimony->doubts)
		return;
	testimony->start = recording->time;
	testimony->end = recording->time + recording->duration;
	testimony_examine(testimony, (uint8_t)recording->ending.status, outputs);
	for (size_t i = 0; i < findings->unproven.len; i++)
		wire_put_u64(&times,
			     (uint64_t)findings->unproven.items[i].state->file.stamp.modified);
	testimony->times = sum_of(buf_span(&times));
	buf_add_span(&findings->doubt, buf_span(&report->doubt));
	buf_free(&times);
}

static bool files_are_known(const struct execution *execution, struct run_start *start,
			    struct recording *recording, struct findings *findings, struct buf *why)
{
	const struct task *task = execution->task;
	struct report report = take_report(task, recording);
	bool ok = list_outputs(execution, start, &report, recording, findings, why);

	tracer_close(&recording->tracer);
	if (ok)
		ok = is_of_fit_size(task, recording, findings, why);
	if (ok) {
		struct run_outputs outputs = lend_outputs(recording);

		buf_add_span(&findings->volatility, buf_span(&report.volatility));
		findings->is_trial = result_is_trial(&report, outputs.items);
		traced_inputs(&task->layout, &report.inputs, &findings->manifest);
		ok = result_judge_outputs(&task->layout, &report, &outputs, &findings->manifest,
					  &findings->unproven, why);
		if (ok)
			take_testimony(&report, recording, &outputs, findings);
	}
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
	if (task->options->key.policy.stores_trials && findings->is_trial)
		return true;
	findings->next_run = NEXT_RUN_WILL_NOT_STORE;
	return buf_fail(why, "it makes no file, or removes one");
}

bool storable_afterwards(const struct execution *execution, const struct files *served,
			 struct recording *recording, struct findings *findings, struct buf *why)
{
	struct run_start start = { .time = recording->time, .seen = served };

	if (!key_spec_discovers(&execution->task->options->key))
		entry_key_set(&findings->key, buf_span(&execution->key->pairs),
			      &recording->input.id, span_of(""));
	if (!was_undisturbed(execution->task, recording, findings, why))
		return false;
	if (!ran_cleanly(execution, recording, why))
		return false;
	if (!inputs_held_still(execution, recording, why))
		return false;
	if (!files_are_known(execution, &start, recording, findings, why))
		return false;
	if (!manifest_held_still(execution, &start, recording, findings, why))
		return false;
	return is_worth_keeping(execution->task, recording, findings, why);
}

void storable_weigh(const struct task *task, struct findings *findings)
{
	struct agreement *agreement = &findings->agreement;
	struct entry earlier;

	*agreement = (struct agreement){ .standing = STANDING_CERTAIN };
	findings->only_sums = false;
	if (!findings->testimony.doubts)
		return;
	entry_read(task->cache, findings->key.id.key, &earlier);
	*agreement = agreement_weigh(&earlier.record.agreement, &findings->testimony);
	entry_free(&earlier);
	if (agreement->standing == STANDING_CONFIRMED)
		return;
	if (findings->testimony.doubts & DOUBT_TIMES) {
		findings->only_sums = true;
		return;
	}
	agreement->is_trusted = options_trust(task->options);
	findings->only_sums = !agreement->is_trusted && task->options->ttl == FOREVER;
}

bool storable_on_times(const struct execution *execution, const struct files *served,
		       const struct recording *recording, struct findings *findings,
		       struct buf *why)
{
	const struct run_start start = { .time = recording->time, .seen = served };

	for (size_t i = 0; i < findings->unproven.len; i++) {
		const struct dep *times = &findings->unproven.items[i];

		manifest_add(&findings->manifest, times->kind, times->subject, times->state);
	}
	findings->testimony.doubts &= ~(unsigned)DOUBT_TIMES;
	buf_resize(&findings->encoded, 0);
	return manifest_held_still(execution, &start, recording, findings, why);
}

void storable_explain_doubt(struct findings *findings, struct buf *why)
{
	if (findings->agreement.standing == STANDING_UNCONFIRMED) {
		buf_set(why, "unconfirmed until a run in a later second agrees, since %s",
			buf_string(&findings->doubt));
		findings->next_run = NEXT_RUN_CONFIRMS;
		return;
	}
	buf_set(why, "%s, two runs have differed, and there is no --ttl",
		buf_string(&findings->doubt));
	findings->next_run = NEXT_RUN_WILL_NOT_STORE;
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
	buf_free(&findings->doubt);
	manifest_free(&findings->unproven);
	buf_free(&findings->key.pairs);
}
