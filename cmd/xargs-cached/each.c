/* --each: an ordinary cached run for each file. Hits are served here, and misses by workers. */
#include "base/diag.h"
#include "base/mem.h"
#include "base/path.h"
#include "job.h"
#include "request.h"
#include "run/run.h"
#include "run/signals.h"
#include "template.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* How many finished runs may wait behind a slow one, each with two descriptors. */
enum { LOOKAHEAD = 128 };

/* What the workers write for us to read. */
struct board {
	bool warned;
	enum verdict verdicts[];
};

/* Jobs in the order of their files, from first up to last. */
struct line {
	struct request *request;
	struct outcome *outcome;
	struct job *jobs;
	struct board *board;
	size_t size, first, last;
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
	const struct filling filling = { { path, stem, request->tool_folder } };
	struct buf extension = { 0 };

	strvec_adopt(strings, path);
	strvec_adopt(strings, stem);
	spec->argv = spec->pairs = (struct strvec){ 0 };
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
	strvec_free(&spec->produces);
	strvec_free(&spec->depends);
}

static _Noreturn void work(struct run *run, enum verdict *verdict)
{
	run->remote = run->options->remote;
	if (!run->remote.reads || !run_replay(run))
		run_build(run);
	*verdict = run->verdict;
	run_end(run);
	_exit(child_conclude(run->ending));
}

static void launch(struct line *line, const char *path)
{
	struct request *request = line->request;
	struct job *job = &line->jobs[line->last % line->size];
	enum verdict *verdict = &line->board->verdicts[line->last % line->size];
	struct run_options options = request->run;
	struct strvec strings = { 0 };
	struct run run;

	specialise(request, path, &options.key, &strings);
	memcpy(options.fds, job->fds, sizeof options.fds);
	run_begin(&run, &options, &request->cache);
	if (request->verbose)
		survey_missing(&run.key.survey, &line->outcome->missing);
	/* The remote is slow, so it is asked in parallel, by the workers. */
	run.remote.reads = false;
	bool done = run_replay(&run);

	*verdict = run.verdict;
	job->ending = run.ending;
	if (!done)
		job->pid = signals_watch(true) ? child_fork() : -1;
	if (!done && job->pid == 0)
		work(&run, verdict);
	if (job->pid < 0)
		outcome_fail(line->outcome, "fork");
	run_end(&run);
	free_specialised(&options.key);
	strvec_free(&strings);
}

static void add(struct line *line, char *path)
{
	struct file file = { 0 };

	file.path = path;
	file_examine(&file, false);
	if (file.type == FILE_MISSING || file.type == FILE_LOOP) {
		outcome_lack(line->outcome, &file);
	} else if (job_open(&line->jobs[line->last % line->size], line->first < line->last,
			    line->outcome)) {
		launch(line, path);
		line->last++;
	}
}

/* Let out what is finished at the head of the line, and return how many are still running. */
static size_t advance(struct line *line)
{
	size_t running = 0;

	for (size_t i = line->first; i < line->last; i++) {
		enum verdict *verdict = &line->board->verdicts[i % line->size];

		running += !job_poll(&line->jobs[i % line->size]);
		if (running)
			continue;
		line->outcome->hits += *verdict == VERDICT_HIT || *verdict == VERDICT_RESTORE;
		line->outcome->misses += *verdict != VERDICT_HIT && *verdict != VERDICT_RESTORE;
		job_close(&line->jobs[line->first++ % line->size], line->outcome);
	}
	return running;
}

static void run_line(struct line *line)
{
	const struct strvec *paths = &line->request->paths;

	for (size_t next = 0;;) {
		size_t running = advance(line);
		bool more = next < paths->len && outcome_goes_on(line->outcome);

		if (!more && !running)
			return;
		diag_progress(line->first, paths->len);
		if (more && running < line->request->procs && line->last - line->first < line->size)
			add(line, paths->items[next++]);
		else
			job_wait();
	}
}

void run_each(struct request *request, struct outcome *outcome)
{
	struct line line = { request, outcome, .size = request->procs + LOOKAHEAD };
	size_t bytes = sizeof *line.board + line.size * sizeof *line.board->verdicts;

	request->run.relayed = true;
	line.jobs = mem_array(line.size, sizeof *line.jobs);
	line.board = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (line.board == MAP_FAILED)
		mem_failed();
	diag_share_warning(&line.board->warned);
	run_line(&line);
	diag_share_warning(NULL);
	munmap(line.board, bytes);
	free(line.jobs);
}
