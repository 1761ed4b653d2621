/* --each: an ordinary cached run for each file. Hits are served here, and misses by workers. */
#include "base/diag.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/signals.h"
#include "run/run.h"
#include "why/why.h"
#include "xargs.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* How many finished runs may wait behind a slow one, each with two descriptors. */
enum { LOOKAHEAD = 128 };

/* What the workers write for us to read. */
struct shared_verdicts {
	atomic_bool warned;
	enum verdict verdicts[];
};

/* Jobs in the order of their files, from first up to last. */
struct queue {
	struct request *request;
	struct outcome *outcome;
	struct job *jobs;
	const char **paths; /* of those */
	struct shared_verdicts *shared_verdicts;
	size_t size, first, last;
	bool presumes_tracer; /* we trace by default, and have yet to find out whether we can */
};

static struct strvec fill_all(const struct strvec *words, const struct filling *filling)
{
	struct strvec filled = { 0 };

	for (size_t i = 0; i < words->len; i++)
		strvec_adopt(&filled, template_fill(words->items[i], filling));
	return filled;
}

/* Turn a shallow copy of the spec into that for one file. It borrows from strings. */
static void specialise(const struct request *request, const char *listed, struct key_spec *spec,
		       struct strvec *strings)
{
	const struct key_spec *general = &request->run.key;
	char *path = template_safe_path(listed);
	char *stem = mem_substring(path, (size_t)(path_extension(path) - path));
	const struct filling filling = { .values = { path, stem, request->tool_folder } };
	struct buf extension = { 0 };

	strvec_adopt(strings, path);
	strvec_adopt(strings, stem);
	spec->argv = spec->pairs = spec->excludes = (struct strvec){ 0 };
	strvec_add_all(&spec->excludes, general->excludes.items);
	if (general->trace && request->tool_folder)
		strvec_add(&spec->excludes, request->tool_folder);
	strvec_add_all(&spec->pairs, general->pairs.items);
	template_single(general, &filling, !request->as_input, &spec->argv);
	spec->produces = fill_all(&general->produces, &filling);
	spec->depends = fill_all(&general->depends, &filling);
	if (general->depfile) {
		strvec_adopt(strings, template_fill(general->depfile, &filling));
		spec->depfile = strings->items[strings->len - 1];
	}
	spec->no_input = !request->as_input;
	if (request->as_input) {
		spec->input = path;
		buf_format(&extension, "extension=%s", path_extension(path));
		strvec_adopt(&spec->pairs, buf_take(&extension));
	} else {
		strvec_add(&spec->depends, path);
	}
}

static void free_specialised(struct key_spec *spec)
{
	strvec_free(&spec->argv);
	strvec_free(&spec->pairs);
	strvec_free(&spec->excludes);
	strvec_free(&spec->produces);
	strvec_free(&spec->depends);
}

/* The run of one file. It starts here, and moves into a worker if the local cache has no answer. */
struct file_run {
	struct run_observer observer;
	struct queue *queue;
	struct job *job;
	enum verdict *verdict;
	bool in_worker;
};

/*
 * False if the tracing that we presumed has now been given up. Untraced results have other keys, so
 * that they never serve a caller who can trace. The trial takes a process, and so waits for a miss.
 */
static bool keeps_tracing(struct queue *queue, const struct layout *layout)
{
	struct request *request = queue->request;
	struct buf why = { 0 };
	const bool can = job_can_trace(layout, request->program, &why);

	queue->presumes_tracer = false;
	request->run.key.trace = request->run.key.try_trace = can;
	if (!can && request->verbose)
		diag("%s; a result rests on the file and the key alone", why.data);
	buf_free(&why);
	return can;
}

static bool fork_worker(struct run_observer *observer, const struct key *key)
{
	struct file_run *run = (struct file_run *)observer;

	if (run->queue->presumes_tracer && !keeps_tracing(run->queue, key->layout))
		return false;
	run->job->pid = signals_watch(true) ? child_fork() : -1;
	if (run->job->pid < 0)
		outcome_fail(run->queue->outcome, "fork");
	run->in_worker = run->job->pid == 0;
	return run->in_worker;
}

static void note_verdict(struct run_observer *observer, const struct run_summary *summary)
{
	struct file_run *run = (struct file_run *)observer;

	if (summary->verdict != VERDICT_NONE)
		*run->verdict = summary->verdict;
	if (summary->verdict == VERDICT_DISPROVED)
		diag("audit: %s: %s; the entry is dropped",
		     run->queue->paths[run->job - run->queue->jobs], summary->reason);
	if (run->queue->request->why && summary->verdict != VERDICT_NONE)
		why_explain(summary);
	if (run->queue->request->verbose)
		snapshot_missing(&summary->key->snapshot, &run->queue->outcome->missing);
}

static void launch(struct queue *queue, const char *path)
{
	struct request *request = queue->request;
	struct file_run run = {
		.observer = { .go_on = fork_worker, .ended = note_verdict },
		.queue = queue,
		.job = &queue->jobs[queue->last % queue->size],
		.verdict = &queue->shared_verdicts->verdicts[queue->last % queue->size],
	};
	struct run_options options = request->run;
	struct strvec strings = { 0 };

	queue->paths[queue->last % queue->size] = path;
	specialise(request, path, &options.key, &strings);
	memcpy(options.fds, run.job->fds, sizeof options.fds);
	*run.verdict = VERDICT_NONE;
	run.job->ending = run_command(&options, &request->cache, &run.observer);
	if (run.in_worker)
		_exit(child_conclude(run.job->ending));
	free_specialised(&options.key);
	strvec_free(&strings);
}

static void add(struct queue *queue, char *path)
{
	struct file file = { 0 };

	file.path = path;
	file_examine(&file, false);
	if (file.type == FILE_MISSING || file.type == FILE_LOOP) {
		outcome_lack(queue->outcome, &file);
	} else if (job_open(&queue->jobs[queue->last % queue->size], queue->first < queue->last,
			    queue->outcome)) {
		const bool was_tracing = queue->request->run.key.trace;

		launch(queue, path);
		if (was_tracing && !queue->request->run.key.trace)
			launch(queue, path);
		queue->last++;
	}
}

static void count_and_close(struct queue *queue, enum verdict verdict)
{
	const size_t at = queue->first++ % queue->size;
	const struct ending ending = queue->jobs[at].ending;
	const bool was_cut_short = signals_caught() && ending.status;

	queue->outcome->hits += verdict_is_hit(verdict);
	queue->outcome->disproved |= verdict == VERDICT_DISPROVED;
	queue->outcome->misses += !verdict_is_hit(verdict) && !was_cut_short;
	job_close(&queue->jobs[at], queue->outcome);
	if (queue->request->verbose && ending.status && !was_cut_short)
		diag("%s: failed with status %d", queue->paths[at], ending.status);
}

/* Let out what is finished at the head of the line, and return how many are still running. */
static size_t advance(struct queue *queue)
{
	size_t running = 0;

	for (size_t i = queue->first; i < queue->last; i++) {
		enum verdict *verdict = &queue->shared_verdicts->verdicts[i % queue->size];

		running += !job_poll(&queue->jobs[i % queue->size]);
		if (running)
			continue;
		count_and_close(queue, *verdict);
	}
	return running;
}

static void run_queue(struct queue *queue)
{
	const struct strvec *paths = &queue->request->paths;

	for (size_t next = 0;;) {
		size_t running = advance(queue);
		bool more = next < paths->len && outcome_goes_on(queue->outcome);

		if (!more && !running)
			return;
		diag_progress(queue->first, paths->len);
		if (more && running < queue->request->procs &&
		    queue->last - queue->first < queue->size)
			add(queue, paths->items[next++]);
		else
			job_wait();
	}
}

/* The default is --try-trace, so that a log or a file outside does not stop a hit. */
static bool traces_by_default(const struct request *request)
{
	const struct key_spec *spec = &request->run.key;

	if (request->no_trace || request->run.bypass)
		return false;
	return !spec->trace && !spec->no_cwd && !spec->ignore_names;
}

void run_each(struct request *request, struct outcome *outcome)
{
	struct queue queue = { .request = request,
			       .outcome = outcome,
			       .size = request->procs + LOOKAHEAD };
	size_t bytes = sizeof *queue.shared_verdicts +
		       queue.size * sizeof *queue.shared_verdicts->verdicts;

	struct tree_cache known = { .len = 0 };

	queue.presumes_tracer = traces_by_default(request);
	request->run.key.policy.tries_unasked = queue.presumes_tracer;
	if (queue.presumes_tracer)
		request->run.key.trace = request->run.key.try_trace = true;
	request->run.relayed = true;
	request->run.key.known = &known;
	queue.paths = mem_array(queue.size, sizeof *queue.paths);
	queue.jobs = mem_array(queue.size, sizeof *queue.jobs);
	queue.shared_verdicts =
		mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (queue.shared_verdicts == MAP_FAILED)
		mem_failed();
	diag_share_warning(&queue.shared_verdicts->warned);
	run_queue(&queue);
	diag_share_warning(NULL);
	munmap(queue.shared_verdicts, bytes);
	free(queue.jobs);
	free(queue.paths);
	tree_cache_free(&known);
	request->run.key.known = NULL;
}
