/* The second half of a check or a fix: running the batches, and recording what they show. */
#include "check.h"

#include "base/diag.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/program.h"
#include "base/signals.h"
#include "known/paths.h"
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
	struct batch batch;
	int status;
	struct files files; /* as the tool judged them; not hashed if that is not known */
	struct buf output;  /* with --only-silent */
	bool is_attributed; /* that output names a file of the batch, and no other that was read */
	uint32_t context;
	bool awaits_evidence; /* the next is to be used if the tool proves to take files alone */
	uint32_t context_alone;
};

/* Each listed file lies outside one of two batches, where the tool would be seen to look for it. */
enum { BATCHES_OF_PROOF = 2 };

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

static uint32_t hash_of_inode(const struct stamp *stamp)
{
	const uint64_t parts[] = { stamp->device, stamp->inode };

	return xxh_short(xxh_of(span_from((const char *)parts, sizeof parts)));
}

static bool is_same_file(const struct file *file, const struct stamp *stamp)
{
	return file->stamp.inode == stamp->inode && file->stamp.device == stamp->device;
}

/* Such a file, as the tool's own script, counts for every pass already. */
static bool is_in_key(const struct checker *checker, const struct stamp *stamp)
{
	const struct files *files = &checker->key.snapshot.files;

	for (size_t i = 0; i < files->len; i++)
		if (files->items[i].hashed && is_same_file(&files->items[i], stamp))
			return true;
	return false;
}

static bool is_listed(const struct checker *checker, const struct stamp *stamp)
{
	struct index_probe probe = index_probe(&checker->evidence.listed, hash_of_inode(stamp));

	while (index_next(&probe))
		if (is_same_file(&checker->file_list.files.items[probe.position], stamp))
			return true;
	return false;
}

/*
 * Whether the tool touched a listed file outside its batch. The files of the project that it read
 * and that are not listed go to others, since they may in turn import a member.
 */
static bool looks_outside(const struct checker *checker, const struct batch_trace *trace,
			  struct strvec *others)
{
	struct stat st;

	for (size_t i = 0; i < trace->report.inputs.len; i++) {
		const struct dep *item = &trace->report.inputs.items[i];

		if (!dep_kind_has_file(item->kind) || batch_trace_has(trace, item->subject))
			continue;
		if (lstat(item->subject, &st) != 0 || !S_ISREG(st.st_mode))
			continue;

		const struct stamp stamp = stamp_of(&st);

		if (is_in_key(checker, &stamp))
			continue;
		if (is_listed(checker, &stamp))
			return true;
		if (item->kind == DEP_PATH &&
		    paths_is_own(checker->request->project, item->subject))
			strvec_add(others, item->subject);
	}
	return false;
}

/* A tool that fails may have stopped before it came to look for anything. */
static bool saw_it_through(const struct batch_trace *trace, int status)
{
	size_t members_read = 0;

	if (trace->report.blind)
		return false;
	for (size_t i = 0; status && i < trace->report.inputs.len; i++)
		members_read += trace->report.inputs.items[i].kind == DEP_PATH &&
				batch_trace_has(trace, trace->report.inputs.items[i].subject);
	return !status || members_read == trace->members.len;
}

/* Learn what a batch shows of a tool whose files are kept apart. */
static void gather_evidence(struct checker *checker, struct batch_trace *trace, int status)
{
	struct strvec others = { 0 };

	if (looks_outside(checker, trace, &others)) {
		checker->evidence.crosses = true;
		batcher_mix(&checker->batcher);
	} else if (saw_it_through(trace, status)) {
		checker->evidence.kept_within++;
		if (trace->members.len > 1)
			batch_find_named(&trace->members, &others, &trace->named);
	}
	strvec_free(&others);
}

static bool was_seen_alone(const struct evidence *evidence)
{
	return !evidence->crosses && evidence->kept_within >= BATCHES_OF_PROOF;
}

/* Whether the passes of a batch rest on all of it, whatever other batches may yet show. */
static bool rests_on_whole(const struct checker *checker, const struct batch *batch,
			   const struct batch_trace *trace)
{
	const struct manifest *inputs = &trace->report.inputs;

	if (trace->known->reach != REACH_FILE)
		return !batch->is_apart || checker->evidence.crosses || trace->report.blind;
	for (size_t i = 0; i < inputs->len; i++)
		if (inputs->items[i].kind == DEP_PATH &&
		    checkers_is_sign(trace->known, inputs->items[i].subject))
			return true;
	return false;
}

static bool add_context(struct checker *checker, const struct worker *worker,
			const struct batch_trace *trace, bool whole, uint32_t *context,
			struct buf *why)
{
	struct batch_inputs inputs = { 0 };

	if (checker->passes.traced)
		batch_inputs_find(&inputs, &checker->layout, trace, whole);

	const bool ok = passes_add_context(&checker->passes, &inputs, worker->began, context, why);

	batch_inputs_free(&inputs);
	return ok;
}

/* A trace that is merely incomplete still has all that was seen, which is more than none has. */
static bool is_usable(const struct report *report)
{
	return !report->untraced && !report->unsettled;
}

/* Make the context of a batch that has passed. False if its passes cannot be recorded. */
static bool find_context(struct checker *checker, const struct worker *worker,
			 const struct batch_trace *trace, struct judgement *judgement,
			 struct buf *why)
{
	const struct report *report = &trace->report;
	const bool whole = rests_on_whole(checker, &worker->batch, trace);

	if (!is_usable(report))
		return buf_fail(why, "%s", report->incomplete.data);
	if (report->volatility.len && checker->passes.ttl == FOREVER)
		return buf_fail(why, "%s, and there is no --ttl", report->volatility.data);
	if (whole || !worker->batch.is_apart || worker->batch.len == 1 ||
	    was_seen_alone(&checker->evidence))
		return add_context(checker, worker, trace, whole, &judgement->context, why);
	/* Both are made now, while the inputs are as the tool found them. */
	judgement->awaits_evidence = true;
	return add_context(checker, worker, trace, true, &judgement->context, why) &&
	       add_context(checker, worker, trace, false, &judgement->context_alone, why);
}

static void read_trace(struct checker *checker, const struct worker *worker,
		       struct judgement *judgement, struct batch_trace *trace)
{
	report_read(&trace->report, worker->job.report);
	for (size_t i = 0; i < judgement->files.len; i++) {
		char *real = realpath(judgement->files.items[i].path, NULL);

		if (real)
			strvec_adopt(&trace->members, real);
	}
	strvec_sort(&trace->members);
	if (names_another_input(checker, judgement, &trace->report, &trace->members))
		judgement->is_attributed = false;
	if (checker->batcher.groups && is_usable(&trace->report))
		gather_evidence(checker, trace, judgement->status);
}

/* Returns whether there is anything to record. */
static bool judge(struct checker *checker, const struct worker *worker, struct judgement *judgement)
{
	struct batch_trace trace = { .known = checker->passes.known };
	struct buf why = { 0 };

	if (worker->job.pid || signals_caught() || !tool_held_still(checker))
		return false;
	find_judged(checker, &worker->batch, &judgement->files);
	if (checker->request->only_silent)
		job_read_output(&worker->job, &judgement->output);
	for (size_t i = 0; i < judgement->files.len; i++)
		if (is_named(judgement, i))
			judgement->is_attributed = true;
	if (checker->passes.traced && (!judgement->status || checker->batcher.groups))
		read_trace(checker, worker, judgement, &trace);

	const bool ok = judgement->status || find_context(checker, worker, &trace, judgement, &why);

	if (checker->request->verbose && !ok)
		diag("%s; the passes of a batch are not recorded", buf_string(&why));
	else if (checker->request->verbose && trace.report.blind && !checker->outcome->misses)
		diag("the tool cannot be traced in full: %s", buf_string(&trace.report.incomplete));
	batch_trace_free(&trace);
	buf_free(&why);
	return ok;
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
static void record(struct checker *checker, const struct judgement *judgement)
{
	const struct batch *batch = &judgement->batch;
	const bool failed =
		judgement->status || (judgement->output.len && !judgement->is_attributed);
	const bool is_alone = judgement->awaits_evidence && was_seen_alone(&checker->evidence);
	const uint32_t context = is_alone ? judgement->context_alone : judgement->context;

	if (batch->check_state == CHECK_PASSED)
		audit(checker, batch, judgement, failed);
	for (size_t i = 0; i < batch->len; i++) {
		const struct file *file = &judgement->files.items[i];
		const char *name = checker->file_list.names[batch->members[i]];
		enum check_state check_state = CHECK_PASSED;

		if (failed)
			check_state = batch_failure(batch);
		else if (is_named(judgement, i))
			check_state = CHECK_UNKNOWN;
		if (file->hashed)
			passes_note(&checker->passes, name, file, check_state, context);
	}
}

static void judgement_free(struct judgement *judgement)
{
	files_free(&judgement->files);
	buf_free(&judgement->output);
	free(judgement);
}

/* Record the batch that is waiting, if one is, on such evidence as there is. */
static void record_waiting(struct checker *checker)
{
	if (!checker->waiting)
		return;
	record(checker, checker->waiting);
	judgement_free(checker->waiting);
	checker->waiting = NULL;
}

/* Files are judged first, as a reader may keep us waiting. What nobody saw is no pass. */
static void conclude(struct checker *checker, struct worker *worker)
{
	struct judgement *judgement = mem_array(1, sizeof *judgement);

	judgement->batch = worker->batch;
	judgement->status = worker->job.ending.status;

	const bool judged = judge(checker, worker, judgement);

	if (job_never_started(&worker->job))
		outcome_stop(checker->outcome, worker->job.ending);
	if (!signals_caught() || !worker->job.ending.status) {
		checker->outcome->misses += worker->batch.len;
		checker->spent += clock_steady() - worker->started;
		checker->passes.history.cost = checker->spent / (nanos)checker->outcome->misses;
	}

	const bool counts = job_close(&worker->job, checker->outcome) && judged;

	if (checker->evidence.crosses || was_seen_alone(&checker->evidence))
		record_waiting(checker);
	if (counts && judgement->awaits_evidence && !checker->waiting) {
		checker->waiting = judgement;
	} else {
		if (counts)
			record(checker, judgement);
		judgement_free(judgement);
	}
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

/* Divide the work so that it shows whether a tool that is not known takes each file alone. */
static void seek_evidence(struct checker *checker)
{
	const struct files *files = &checker->file_list.files;

	if (!checker->passes.traced || checker->passes.known->reach != REACH_UNKNOWN)
		return;
	if (checker->due == 1 || checker->batcher.max_args == 1)
		return;
	batcher_keep_apart(&checker->batcher, checker->file_list.names);
	index_reserve(&checker->evidence.listed, files->len);
	for (size_t i = 0; i < files->len; i++)
		if (files->items[i].type == FILE_REGULAR)
			index_add(&checker->evidence.listed, hash_of_inode(&files->items[i].stamp),
				  i);
}

static void work(struct checker *checker)
{
	size_t procs = checker->request->procs;
	struct worker *workers = mem_array(procs, sizeof *workers);

	if (!signals_watch(true))
		outcome_fail(checker->outcome, "pipe");
	if (checker->recording)
		clock_pass(checker->key.last_change);
	seek_evidence(checker);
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
	record_waiting(checker);
	index_free(&checker->evidence.listed);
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
