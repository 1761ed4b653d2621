/* The second half of a check or a fix: running the batches, and recording what they show. */
#include "check.h"

#include "base/diag.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/program.h"
#include "base/signals.h"
#include "store/stats.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct worker {
	struct job job;
	struct batch batch;   /* empty while the worker is idle */
	nanos started, began; /* by the steady clock, and by the time of day */
};

/* How a batch went. */
struct judgement {
	struct files files; /* as the tool judged them; not hashed if that is not known */
	struct buf output;  /* with --only-silent */
	bool is_attributed; /* that output names a file of the batch, and no other that was read */
	char *blind_spot;   /* why its trace may lack inputs, or NULL */
	uint32_t context;
};

static void start(struct checker *checker, struct worker *worker)
{
	const struct request *request = checker->request;
	const struct file *listed = checker->file_list.files.items;
	struct strvec paths = { 0 }, argv = { 0 };
	struct job *job = &worker->job;
	bool started;

	for (size_t i = 0; i < worker->batch.len; i++)
		strvec_adopt(&paths, template_safe_path(listed[worker->batch.members[i]].path));
	template_batch(&request->run.key, request->tool_folder, &paths, &argv);
	worker->started = clock_steady();
	worker->began = clock_now();
	if (checker->passes.traced)
		started = job_start_traced(job, request->program, argv.items, &checker->layout,
					   request->tool_folder);
	else
		started = job_start(job, request->program, argv.items);
	if (!started) {
		int status = program_failure_status(errno);

		outcome_fail(checker->outcome, argv.items[0]);
		checker->outcome->ending.status = job->ending.status = status;
	}
	strvec_free(&paths);
	strvec_free(&argv);
}

static bool tool_held_still(struct checker *checker)
{
	struct buf why = { 0 };

	if (checker->recording && key_recheck(&checker->key, &why) != CHANGE_NONE) {
		diag_warn("%s; passes are not recorded", why.data);
		checker->recording = false;
	}
	buf_free(&why);
	return checker->recording;
}

/* A checker vouches for what it read, if that is still there; a fixer for what it leaves. */
static void find_judged(const struct checker *checker, const struct batch *batch,
			struct files *files)
{
	const struct file *listed = checker->file_list.files.items;

	for (size_t i = 0; i < batch->len; i++)
		files_adopt(files, mem_string(listed[batch->members[i]].path));
	files_stat(files);
	if (checker->request->fix)
		files_hash(files, NULL, span_of(""));
	for (size_t i = 0; !checker->request->fix && i < batch->len; i++) {
		const struct file *before = &listed[batch->members[i]];

		files->items[i].hashed = before->hashed && file_unchanged(before, &files->items[i]);
		files->items[i].hash = before->hash;
		files->items[i].settled = before->settled;
	}
}

static bool mentions(const struct judgement *judgement, const char *path)
{
	const char *name = path_base(path);

	return judgement->output.len &&
	       memmem(judgement->output.data, judgement->output.len, name, strlen(name));
}

static bool is_named(const struct judgement *judgement, size_t at)
{
	return mentions(judgement, judgement->files.items[at].path);
}

/* A warning about a header could be for the sake of any file that includes it. */
static bool names_another_input(const struct checker *checker, const struct judgement *judgement,
				const struct report *report, const struct strvec *members)
{
	for (size_t i = 0; i < report->inputs.len; i++) {
		const struct dep *item = &report->inputs.items[i];

		if (item->kind == DEP_PATH && !item->state && mentions(judgement, item->subject) &&
		    path_within(checker->request->project, item->subject) &&
		    !strvec_has(members, item->subject))
			return true;
	}
	return false;
}

/*
 * Find what a traced batch rests on. False if its trace cannot be used. One that is merely
 * incomplete still has all that was seen, which is more than no trace has.
 */
static bool read_trace(const struct checker *checker, const struct worker *worker,
		       struct judgement *judgement, struct batch_inputs *inputs, struct buf *why)
{
	struct report report = { 0 };
	struct strvec members = { 0 };

	report_read(&report, worker->job.report);
	for (size_t i = 0; i < judgement->files.len; i++) {
		char *real = realpath(judgement->files.items[i].path, NULL);

		if (real)
			strvec_adopt(&members, real);
	}
	if (names_another_input(checker, judgement, &report, &members))
		judgement->is_attributed = false;

	const bool is_usable = !report.untraced && !report.unsettled;

	if (is_usable)
		batch_inputs_find(inputs, &checker->layout, &report, &members);
	else
		buf_set(why, "%s", report.incomplete.data);
	judgement->blind_spot = is_usable && report.blind ? buf_take(&report.incomplete) : NULL;
	report_free(&report);
	strvec_free(&members);
	return is_usable;
}

/* Make the context of a batch that has passed. False if its passes cannot be recorded. */
static bool find_context(struct checker *checker, const struct worker *worker,
			 struct judgement *judgement)
{
	const bool verbose = checker->request->verbose;
	struct batch_inputs inputs = { 0 };
	struct buf why = { 0 };
	bool ok = true;

	if (checker->passes.traced)
		ok = read_trace(checker, worker, judgement, &inputs, &why);
	if (ok)
		ok = passes_add_context(&checker->passes, &inputs, worker->began,
					&judgement->context, &why);
	if (verbose && !ok)
		diag("%s; the passes of a batch are not recorded", buf_string(&why));
	else if (verbose && judgement->blind_spot && !checker->outcome->misses)
		diag("the tool cannot be traced in full: %s", judgement->blind_spot);
	batch_inputs_free(&inputs);
	buf_free(&why);
	return ok;
}

/* Returns whether there is anything to record. */
static bool judge(struct checker *checker, const struct worker *worker, struct judgement *judgement)
{
	if (worker->job.pid || signals_caught() || !tool_held_still(checker))
		return false;
	find_judged(checker, &worker->batch, &judgement->files);
	if (checker->request->only_silent)
		job_read_output(&worker->job, &judgement->output);
	for (size_t i = 0; i < judgement->files.len; i++)
		if (is_named(judgement, i))
			judgement->is_attributed = true;
	if (worker->job.ending.status)
		return true;
	return find_context(checker, worker, judgement);
}

/* What the tool now does with a member of an audited batch that its pass denies, or NULL. */
static const char *contradiction(const struct judgement *judgement, size_t at,
				 const struct file *before, bool failed)
{
	const struct file *now = &judgement->files.items[at];

	if (failed)
		return "fails";
	if (is_named(judgement, at))
		return "is warned of";
	if (now->hashed && !xxh_equal(now->hash, before->hash))
		return "is changed";
	return NULL;
}

/* Compare the result of a batch whose files had all passed with those passes. */
static void audit(struct checker *checker, const struct batch *batch,
		  const struct judgement *judgement, bool failed)
{
	const struct file *listed = checker->file_list.files.items;

	if (failed && batch->len > 1) {
		diag("audit: %s and %zu more had passed, but fail together; their passes are "
		     "dropped",
		     listed[batch->members[0]].path, batch->len - 1);
		checker->outcome->disproved = true;
		return;
	}
	for (size_t i = 0; i < batch->len; i++) {
		const size_t at = batch->members[i];
		const char *difference = contradiction(judgement, i, &listed[at], failed);

		if (!difference)
			continue;
		diag("audit: %s had passed, but now %s; its pass is dropped", listed[at].path,
		     difference);
		passes_note(&checker->passes, checker->file_list.names[at], &listed[at],
			    CHECK_UNKNOWN, 0);
		checker->outcome->disproved = true;
	}
}

/* Output that could be about any file splits the batch, as if that had failed. */
static void record(struct checker *checker, const struct worker *worker,
		   const struct judgement *judgement)
{
	bool failed =
		worker->job.ending.status || (judgement->output.len && !judgement->is_attributed);

	if (worker->batch.check_state == CHECK_PASSED)
		audit(checker, &worker->batch, judgement, failed);
	for (size_t i = 0; i < worker->batch.len; i++) {
		const struct file *file = &judgement->files.items[i];
		const char *name = checker->file_list.names[worker->batch.members[i]];
		enum check_state check_state = CHECK_PASSED;

		if (failed)
			check_state = batch_failure(&worker->batch);
		else if (is_named(judgement, i))
			check_state = CHECK_UNKNOWN;
		if (file->hashed)
			passes_note(&checker->passes, name, file, check_state, judgement->context);
	}
}

/* Files are judged first, as a reader may keep us waiting. What nobody saw is no pass. */
static void conclude(struct checker *checker, struct worker *worker)
{
	struct judgement judgement = { 0 };
	bool judged = judge(checker, worker, &judgement);

	if (job_never_started(&worker->job))
		outcome_stop(checker->outcome, worker->job.ending);
	if (!signals_caught() || !worker->job.ending.status) {
		checker->outcome->misses += worker->batch.len;
		checker->spent += clock_steady() - worker->started;
		checker->passes.history.cost = checker->spent / (nanos)checker->outcome->misses;
	}
	if (job_close(&worker->job, checker->outcome) && judged)
		record(checker, worker, &judgement);
	files_free(&judgement.files);
	buf_free(&judgement.output);
	free(judgement.blind_spot);
	worker->batch.len = 0;
}

/* Conclude a worker's batch if that is over, and give it the next. Returns whether it is busy. */
static bool tend(struct checker *checker, struct worker *worker)
{
	const struct request *request = checker->request;

	if (worker->batch.len) {
		if (!job_poll(&worker->job))
			return true;
		conclude(checker, worker);
	}
	if (!outcome_goes_on(checker->outcome))
		return false;
	if (!batcher_next(&checker->batcher, &request->run.key.argv, &worker->batch))
		return false;
	if (!job_open(&worker->job, request->procs > 1 || request->only_silent, checker->outcome)) {
		worker->batch.len = 0;
		return false;
	}
	start(checker, worker);
	return true;
}

static void work(struct checker *checker)
{
	size_t procs = checker->request->procs;
	struct worker *workers = mem_array(procs, sizeof *workers);

	if (!signals_watch(true))
		outcome_fail(checker->outcome, "pipe");
	if (checker->recording)
		clock_pass(checker->key.last_change);
	for (;;) {
		bool busy = false;

		for (size_t i = 0; i < procs; i++)
			if (tend(checker, &workers[i]))
				busy = true;
		if (!busy)
			break;
		if (checker->passes.cache)
			passes_save_if_due(&checker->passes);
		diag_progress(checker->outcome->misses, checker->due);
		job_wait();
	}
	free(workers);
}

static void close_passes(struct checker *checker)
{
	const struct outcome *outcome = checker->outcome;
	const uint64_t counts[COUNTERS] = {
		[COUNT_HITS] = outcome->hits,
		[COUNT_MISSES] = outcome->misses,
		[COUNT_SAVED] = outcome->hits * (uint64_t)checker->passes.history.cost,
	};

	if (!checker->passes.cache)
		return;
	/* Whoever has interrupted us does not want to wait for a server. */
	if (signals_caught())
		checker->request->run.remote = (struct remote){ 0 };
	passes_close(&checker->passes, &checker->request->run.remote);
	stats_add(checker->passes.cache, checker->request->run.key.argv.items[0], counts);
}

static void file_list_free(struct file_list *file_list)
{
	strvec_free(&file_list->made_names);
	free(file_list->names);
	files_free(&file_list->files);
}

void check_files(struct request *request, struct outcome *outcome)
{
	struct checker checker = { .request = request, .outcome = outcome };
	struct buf why = { 0 };

	checker.batcher = (struct batcher){ .files = &checker.file_list.files,
					    .max_args = template_takes_one(&request->run.key)
								? 1
								: request->max_args,
					    .procs = request->procs };
	if (layout_init(&checker.layout, &request->run.key, &request->cache, &why)) {
		triage_files(&checker);
	} else {
		diag("%s", why.data);
		outcome->ending.status = XARGS_TROUBLE;
	}
	if (checker.due)
		work(&checker);
	close_passes(&checker);
	batcher_free(&checker.batcher);
	file_list_free(&checker.file_list);
	key_free(&checker.key);
	layout_free(&checker.layout);
	buf_free(&why);
}
