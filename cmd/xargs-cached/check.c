/* Check and fix: give a tool, in batches, the files that it has not passed as they now are. */
#include "base/diag.h"
#include "base/mem.h"
#include "base/program.h"
#include "batch.h"
#include "file_list.h"
#include "job.h"
#include "request.h"
#include "run/signals.h"
#include "state.h"
#include "store/pairs.h"
#include "store/stats.h"
#include "template.h"

#include <errno.h>
#include <stdlib.h>

struct worker {
	struct job job;
	struct batch batch; /* empty while the worker is idle */
	nanos started;
};

struct checker {
	struct request *request;
	struct outcome *outcome;
	struct layout layout;
	struct key key;
	struct state state; /* open if its cache is set */
	bool recording;

	struct file_list file_list;
	struct batcher batcher;
	size_t done;
	nanos spent;
};

static void open_state(struct checker *checker)
{
	struct request *request = checker->request;
	struct buf why = { 0 };

	if (request->run.bypass)
		return;
	checker->recording =
		key_build(&checker->key, &checker->layout, request->program, &request->cache, &why);
	if (request->verbose)
		snapshot_missing(&checker->key.snapshot, &checker->outcome->missing);
	pairs_add(&checker->key.pairs, "mode", request->fix ? "fix" : "check");
	if (checker->recording)
		state_open(&checker->state, &request->cache, request->project,
			   xxh_of(buf_span(&checker->key.pairs)));
	else
		diag_warn("%s; running uncached", why.data);
	buf_free(&why);
}

static void triage(struct checker *checker, size_t at, const struct row *row)
{
	const struct file *file = &checker->file_list.files.items[at];
	enum check_state check_state =
		file->hashed ? state_check_state(&checker->state, row, checker->file_list.names[at],
						 file)
			     : CHECK_UNKNOWN;

	if (check_state == CHECK_PASSED && checker->request->run.force)
		check_state = CHECK_UNKNOWN;
	if (file->type == FILE_MISSING || file->type == FILE_LOOP) {
		outcome_lack(checker->outcome, file);
	} else if (check_state == CHECK_PASSED) {
		checker->outcome->hits++;
	} else {
		*VEC_ADD(&checker->batcher.queues[check_state]) = at;
		checker->outcome->misses++;
		checker->key.last_change = LARGER(checker->key.last_change, file->stamp.changed);
	}
}

static void sort_out(struct checker *checker)
{
	struct files *files = &checker->file_list.files;
	const struct row **rows = mem_array(files->len, sizeof *rows);

	files_stat(files);
	for (size_t i = 0; checker->recording && i < files->len; i++)
		rows[i] = state_recall(&checker->state, checker->file_list.names[i],
				       &files->items[i]);
	if (checker->recording)
		files_hash(files, NULL, span_of(""));
	for (size_t i = 0; i < files->len; i++)
		triage(checker, i, rows[i]);
	free(rows);
}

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
	if (!job_start(job, request->program, argv.items)) {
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
static void record(struct checker *checker, const struct batch *batch, enum check_state check_state)
{
	bool fix = checker->request->fix;
	struct files now = { 0 };

	for (size_t i = 0; i < batch->len; i++)
		files_adopt(&now,
			    mem_string(checker->file_list.files.items[batch->members[i]].path));
	files_stat(&now);
	if (fix)
		files_hash(&now, NULL, span_of(""));
	for (size_t i = 0; i < batch->len; i++) {
		const struct file *before = &checker->file_list.files.items[batch->members[i]];
		const struct file *judged = fix ? &now.items[i] : before;

		if (judged->hashed && (fix || file_unchanged(before, &now.items[i])))
			state_note(&checker->state, checker->file_list.names[batch->members[i]],
				   judged, check_state);
	}
	files_free(&now);
}

static void conclude(struct checker *checker, struct worker *worker)
{
	struct ending ending = worker->job.ending;
	size_t noted = checker->state.updates.len;

	checker->done += worker->batch.len;
	checker->spent += clock_steady() - worker->started;
	checker->state.cost = checker->spent / (nanos)checker->done;
	if (worker->job.pid == 0 && !signals_caught() && tool_held_still(checker))
		record(checker, &worker->batch,
		       ending.status ? batch_failure(&worker->batch) : CHECK_PASSED);
	/* Files are judged first, as a reader may keep us waiting. What nobody saw is no pass. */
	if (!job_close(&worker->job, checker->outcome))
		checker->state.updates.len = noted;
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
	if (job_open(&worker->job, checker->request->procs > 1, checker->outcome))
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
		if (checker->state.cache)
			state_flush_if_due(&checker->state);
		diag_progress(checker->done, checker->outcome->misses);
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
		open_state(&checker);
		file_list_take(&checker.file_list, &request->paths, &checker.layout.place,
			       request->project);
		sort_out(&checker);
	} else {
		diag("%s", why.data);
		outcome->ending.status = XARGS_TROUBLE;
	}
	if (outcome->misses)
		work(&checker);
	close_state(&checker);
	batcher_free(&checker.batcher);
	file_list_free(&checker.file_list);
	key_free(&checker.key);
	layout_free(&checker.layout);
	buf_free(&why);
}
