#include "checker.h"

#include "base/diag.h"
#include "base/mem.h"
#include "store/note.h"
#include "store/pairs.h"
#include "template.h"
#include "tracing.h"
#include "why/why.h"

#include <stdlib.h>

/* What is known of each listed file. */
struct standing {
	const struct row **rows;
	bool *passed;
	struct strvec causes;
};

/* A traced tool has a slot of its own in the table, where a pass only keeps the file's hash. */
static struct xxh tool_id(const struct key *key, bool traced)
{
	struct xxh id = xxh_of(buf_span(&key->pairs));

	if (traced)
		id.bytes[0] ^= 1;
	return id;
}

static void make_key(struct checker *checker)
{
	struct request *request = checker->request;
	struct buf why = { 0 };

	checker->recording =
		key_build(&checker->key, &checker->layout, request->program, &request->cache, &why);
	if (request->verbose)
		snapshot_missing(&checker->key.snapshot, &checker->outcome->missing);
	pairs_add(&checker->key.pairs, "mode", request->fix ? "fix" : "check");
	if (request->only_silent)
		pairs_add(&checker->key.pairs, "only-silent", "on");
	if (!checker->recording)
		diag_warn("%s; running uncached", why.data);
	buf_free(&why);
}

static bool has_work(const struct checker *checker, const struct standing *standing)
{
	if (checker->request->run.force || checker->request->run.audit)
		return true;
	for (size_t i = 0; i < checker->file_list.files.len; i++)
		if (!standing->passed[i] && checker->file_list.files.items[i].type != FILE_MISSING)
			return true;
	return false;
}

static void find_traced_passes(struct checker *checker, struct standing *standing)
{
	struct request *request = checker->request;
	struct passes *passes = &checker->passes;
	struct buf why = { 0 };

	passes_open(passes, &request->cache, &checker->key, &checker->file_list);
	passes->causes = request->why ? &standing->causes : NULL;
	passes_find(passes, &checker->file_list, standing->passed);
	if (has_work(checker, standing) && passes_pull(passes, &request->run.remote))
		passes_find(passes, &checker->file_list, standing->passed);
	passes->causes = NULL;
	if (has_work(checker, standing) &&
	    !tracing_is_possible(&checker->layout, request->program, &why)) {
		if (request->verbose)
			diag("%s; a pass rests on the file and the key alone", why.data);
		passes_close(passes, &request->run.remote);
		passes->cache = NULL;
		state_choose_tool(&checker->state, tool_id(&checker->key, false));
	}
	buf_free(&why);
}

static void recall(struct checker *checker, struct standing *standing)
{
	struct request *request = checker->request;
	struct files *files = &checker->file_list.files;

	state_open(&checker->state, &request->cache, request->project);
	state_choose_tool(&checker->state, tool_id(&checker->key, !request->no_trace));
	for (size_t i = 0; i < files->len; i++)
		standing->rows[i] = state_recall(&checker->state, checker->file_list.names[i],
						 &files->items[i]);
	files_hash(files, NULL, span_of(""));
	if (!request->no_trace)
		find_traced_passes(checker, standing);
}

static void add_cause(const struct checker *checker, struct standing *standing, size_t at,
		      enum check_state check_state)
{
	const struct file *file = &checker->file_list.files.items[at];
	const char *name = checker->file_list.names[at];
	const struct passes *passes = checker->passes.cache ? &checker->passes : NULL;
	bool is_known = passes ? passes_know(passes, name, file, true) : standing->rows[at] != NULL;
	struct buf line = { 0 };

	if (check_state == CHECK_UNKNOWN && passes && passes_know(passes, name, file, false))
		return;
	buf_format(&line, "file %s %s", file->path,
		   check_state != CHECK_UNKNOWN ? "was in a batch that failed"
		   : is_known                   ? "changed"
						: "has not passed before");
	strvec_adopt(&standing->causes, buf_take(&line));
}

static void triage(struct checker *checker, struct standing *standing, size_t at)
{
	const struct file *file = &checker->file_list.files.items[at];
	const char *name = checker->file_list.names[at];
	enum check_state check_state =
		file->hashed ? state_check_state(&checker->state, standing->rows[at], name, file)
			     : CHECK_UNKNOWN;
	bool passed =
		standing->passed[at] || (check_state == CHECK_PASSED && !checker->passes.cache);

	if (file->type == FILE_MISSING || file->type == FILE_LOOP) {
		outcome_lack(checker->outcome, file);
	} else if (passed && checker->request->run.audit) {
		*VEC_ADD(&checker->batcher.queues[CHECK_PASSED]) = at;
		checker->due++;
	} else if (passed && !checker->request->run.force) {
		checker->outcome->hits++;
		if (check_state != CHECK_PASSED && checker->passes.cache)
			state_note(&checker->state, name, file, CHECK_PASSED);
	} else {
		check_state = check_state == CHECK_PASSED ? CHECK_UNKNOWN : check_state;
		*VEC_ADD(&checker->batcher.queues[check_state]) = at;
		checker->due++;
		checker->key.last_change = LARGER(checker->key.last_change, file->stamp.changed);
		if (checker->request->why)
			add_cause(checker, standing, at, check_state);
	}
}

/* The key of the tool's last work in this project is kept, so that --why can tell what changed. */
static void compare_keys(const struct checker *checker, struct strvec *causes)
{
	struct request *request = checker->request;
	struct buf subject = { 0 }, last = { 0 };

	wire_put_string(&subject, request->project);
	wire_put_string(&subject, template_tool_name(&request->run.key));
	wire_put_u8(&subject, request->fix);

	struct gts_sum id = note_id("last key", buf_span(&subject));
	bool known = note_read(&request->cache, FOLDER_HINTS, id, &last);

	if (!span_equal(buf_span(&last), buf_span(&checker->key.pairs))) {
		if (known && request->why && !checker->outcome->hits) {
			strvec_free(causes);
			why_compare(&checker->key, &request->cache, buf_span(&last),
				    buf_span(&checker->key.pairs), causes);
		}
		note_write(&request->cache, FOLDER_HINTS, id, buf_span(&checker->key.pairs));
	}
	buf_free(&subject);
	buf_free(&last);
}

void checker_sort_out(struct checker *checker)
{
	const struct request *request = checker->request;
	struct files *files = &checker->file_list.files;
	struct standing standing = { .rows = mem_array(files->len, sizeof *standing.rows),
				     .passed = mem_array(files->len, sizeof *standing.passed) };

	if (!request->run.bypass)
		make_key(checker);
	files_stat(files);
	if (checker->recording)
		recall(checker, &standing);
	for (size_t i = 0; i < files->len; i++)
		triage(checker, &standing, i);
	if (checker->recording && checker->due)
		compare_keys(checker, &standing.causes);
	if (request->why && request->run.force)
		diag("why: --force");
	else if (request->why && checker->due)
		why_print(&standing.causes);
	strvec_free(&standing.causes);
	free(standing.rows);
	free(standing.passed);
}
