/* Check and fix: give a tool, in batches, the files that it has not passed as they now are. */
#include "base/diag.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/program.h"
#include "base/signals.h"
#include "checker.h"
#include "store/stats.h"
#include "template.h"
#include "tracing.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct worker {
	struct job job;
	struct batch batch;   /* empty while the worker is idle */
	nanos started, began; /* by the steady clock, and by the time of day */
	int report;           /* the tracer's, or -1 */
};

/* How a batch went. */
struct judgement {
	struct files files; /* as the tool judged them; not hashed if that is not known */
	struct buf output;  /* with --only-silent */
	bool is_attributed; /* that output names a file of the batch, and no other that was read */
	uint32_t context;
};

static void start(struct checker *checker, struct worker *worker)
{
	const struct request *request = checker->request;
	struct strvec paths = { 0 }, argv = { 0 };
	struct job *job = &worker->job;

	for (size_t i = 0; i < worker->batch.len; i++)
		strvec_adopt(
			&paths,
			template_safe_path(
				checker->file_list.files.items[worker->batch.members[i]].path));
	template_batch(&request->run.key, request->tool_folder, &paths, &argv);
	worker->started = clock_steady();
	worker->began = clock_now();
	worker->report = -1;
	if (!(checker->passes.cache
		      ? tracing_start(job, &checker->layout, request->program, request->tool_folder,
				      argv.items, &worker->report)
		      : job_start(job, request->program, argv.items, 0))) {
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

/* A trace that is incomplete still has all that was seen, which is more than no trace has. */
static bool find_context(struct checker *checker, const struct worker *worker,
			 struct judgement *judgement)
{
	struct report report = { 0 };
	struct strvec members = { 0 };
	struct buf why = { 0 };

	report_read(&report, worker->report);
	for (size_t i = 0; i < judgement->files.len; i++) {
		char *real = realpath(judgement->files.items[i].path, NULL);

		if (real)
			strvec_adopt(&members, real);
	}
	judgement->is_attributed &= !names_another_input(checker, judgement, &report, &members);

	bool ok = ((!report.untraced && !report.unsettled) ||
		   buf_fail(&why, "%s", report.incomplete.data)) &&
		  passes_add_context(&checker->passes, &report, &members, worker->began,
				     &judgement->context, &why);

	if (!ok && checker->request->verbose)
		diag("%s; the passes of a batch are not recorded", buf_string(&why));
	else if (report.blind && checker->request->verbose && !checker->outcome->misses)
		diag("the tool cannot be traced in full: %s", report.incomplete.data);
	report_free(&report);
	strvec_free(&members);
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
		judgement->is_attributed = judgement->is_attributed || is_named(judgement, i);
	return worker->job.ending.status || !checker->passes.cache ||
	       find_context(checker, worker, judgement);
}

/* The files of this batch had all passed. */
static void audit(struct checker *checker, const struct batch *batch,
		  const struct judgement *judgement, bool failed)
{
	const struct file *listed = checker->file_list.files.items;

	if (failed && batch->len > 1)
		diag("audit: %s and %zu more had passed, but fail together; their passes are "
		     "dropped",
		     listed[batch->members[0]].path, batch->len - 1);
	checker->outcome->disproved |= failed;
	for (size_t i = 0; i < batch->len && (!failed || batch->len == 1); i++) {
		const struct file *now = &judgement->files.items[i];
		const char *difference =
			failed                   ? "fails"
			: is_named(judgement, i) ? "is warned of"
			: now->hashed && !xxh_equal(now->hash, listed[batch->members[i]].hash)
				? "is changed"
				: NULL;

		if (difference)
			diag("audit: %s had passed, but now %s; its pass is dropped", now->path,
			     difference);
		if (difference && checker->passes.cache)
			passes_revoke(&checker->passes, checker->file_list.names[batch->members[i]],
				      &listed[batch->members[i]]);
		checker->outcome->disproved |= difference != NULL;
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
		enum check_state check_state = failed ? batch_failure(&worker->batch)
					       : is_named(judgement, i) ? CHECK_UNKNOWN
									: CHECK_PASSED;

		if (file->hashed)
			state_note(&checker->state, name, file, check_state);
		if (file->hashed && checker->passes.cache && check_state == CHECK_PASSED)
			passes_add(&checker->passes, name, file, judgement->context);
		else if (file->hashed && checker->passes.cache)
			passes_revoke(&checker->passes, name, file);
	}
}

/* Files are judged first, as a reader may keep us waiting. What nobody saw is no pass. */
static void conclude(struct checker *checker, struct worker *worker)
{
	struct judgement judgement = { 0 };
	bool judged = judge(checker, worker, &judgement);

	/* A tracer that could not start the tool has said so, and has no report. */
	if (worker->report >= 0 && !io_exceeds(worker->report, 0) &&
	    (worker->job.ending.status == 126 || worker->job.ending.status == 127))
		outcome_stop(checker->outcome, worker->job.ending);
	if (!signals_caught() || !worker->job.ending.status) {
		checker->outcome->misses += worker->batch.len;
		checker->spent += clock_steady() - worker->started;
		checker->state.cost = checker->spent / (nanos)checker->outcome->misses;
	}
	if (job_close(&worker->job, checker->outcome) && judged)
		record(checker, worker, &judgement);
	files_free(&judgement.files);
	buf_free(&judgement.output);
	io_close(&worker->report);
	worker->batch.len = 0;
}

/* Returns whether the worker is busy. */
static bool tend(struct checker *checker, struct worker *worker)
{
	if (worker->batch.len && job_poll(&worker->job))
		conclude(checker, worker);
	if (worker->batch.len || !outcome_goes_on(checker->outcome) ||
	    !batcher_next(&checker->batcher, &checker->request->run.key.argv, &worker->batch))
		return worker->batch.len > 0;
	if (job_open(&worker->job, checker->request->procs > 1 || checker->request->only_silent,
		     checker->outcome))
		start(checker, worker);
	else
		worker->batch.len = 0;
	return worker->batch.len > 0;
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
			busy |= tend(checker, &workers[i]);
		if (!busy)
			break;
		if (checker->state.cache && state_flush_if_due(&checker->state) &&
		    checker->passes.cache)
			passes_save(&checker->passes);
		diag_progress(checker->outcome->misses, checker->due);
		job_wait();
	}
	free(workers);
}

static void close_state(struct checker *checker)
{
	const struct outcome *outcome = checker->outcome;
	const uint64_t counts[COUNTERS] = {
		[COUNT_HITS] = outcome->hits,
		[COUNT_MISSES] = outcome->misses,
		[COUNT_SAVED] = outcome->hits * (uint64_t)checker->state.cost,
	};

	if (!checker->state.cache)
		return;
	if (checker->passes.cache)
		passes_close(&checker->passes, signals_caught() ? &(struct remote){ 0 }
								: &checker->request->run.remote);
	stats_add(checker->state.cache, checker->request->run.key.argv.items[0], counts);
	state_close(&checker->state);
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
		file_list_take(&checker.file_list, &request->paths, &checker.layout.workspace,
			       request->project);
		checker_sort_out(&checker);
	} else {
		diag("%s", why.data);
		outcome->ending.status = XARGS_TROUBLE;
	}
	if (checker.due)
		work(&checker);
	close_state(&checker);
	batcher_free(&checker.batcher);
	file_list_free(&checker.file_list);
	key_free(&checker.key);
	layout_free(&checker.layout);
	buf_free(&why);
}
