/* The first half of a check: finding out which of the listed files need the tool. */
#include "base/diag.h"
#include "base/mem.h"
#include "base/path.h"
#include "check.h"
#include "store/note.h"
#include "store/pairs.h"
#include "why/why.h"

#include <stdlib.h>
#include <string.h>

struct triage_result {
	bool *passed;         /* for each listed file */
	struct strvec causes; /* for --why */
};

static const char *name_in_project(struct file_list *file_list, const char *path,
				   const struct workspace *workspace, const char *project)
{
	if (path_descends(path) && strcmp(workspace->cwd, project) == 0)
		return path;
	char *absolute = workspace_absolute(workspace, path);
	const char *within = path_within(project, absolute);

	strvec_adopt(&file_list->made_names, absolute);
	return within ? within : absolute;
}

/* Whether a name is met for the first time. If so, it is taken to be the next file's. */
static bool is_new(const struct file_list *file_list, struct index *index, const char *name)
{
	uint32_t hash = xxh_string(name);
	struct index_probe probe = index_probe(index, hash);

	while (index_next(&probe))
		if (strcmp(file_list->names[probe.position], name) == 0)
			return false;
	index_add(index, hash, file_list->files.len);
	return true;
}

/* Fill an empty list. It takes the strings that it needs out of paths. */
static void file_list_take(struct file_list *file_list, struct strvec *paths,
			   const struct workspace *workspace, const char *project)
{
	struct index index = { 0 };

	file_list->names = mem_array(paths->len, sizeof *file_list->names);
	index_reserve(&index, paths->len);
	VEC_RESERVE(&file_list->files, paths->len);
	for (size_t i = 0; i < paths->len; i++) {
		const char *name = name_in_project(file_list, paths->items[i], workspace, project);

		/* Through a link, a/../b need not be b. */
		if (!strstr(paths->items[i], "/../") && !is_new(file_list, &index, name))
			continue;
		file_list->names[file_list->files.len] = name;
		files_adopt(&file_list->files, paths->items[i]);
		paths->items[i] = NULL;
	}
	index_free(&index);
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

/*
 * A memo holds just one list, and all tools share it. Lists that begin in another directory, or
 * differ in kind or greatly in length, get memos of their own: the few files of a commit must not
 * displace those of the whole project.
 */
static void hash_files(struct checker *checker)
{
	struct files *files = &checker->file_list.files;
	const char *first = checker->file_list.names[0];
	struct buf scope = { 0 };
	uint8_t magnitude = 0;

	for (size_t count = files->len; count; count /= 4)
		magnitude++;
	wire_put_string(&scope, "xargs-cached");
	wire_put_string(&scope, checker->request->project);
	wire_put_bytes(&scope, span_from(first, (size_t)(path_base(first) - first)));
	wire_put_string(&scope, path_extension(first));
	wire_put_u8(&scope, magnitude);
	files_hash(files, &checker->request->cache, buf_span(&scope));
	buf_free(&scope);
}

static bool has_work(const struct checker *checker, const struct triage_result *result)
{
	if (checker->request->run.force || checker->request->run.audit)
		return true;
	for (size_t i = 0; i < checker->file_list.files.len; i++)
		if (!result->passed[i] && checker->file_list.files.items[i].type != FILE_MISSING)
			return true;
	return false;
}

/* Open the traced or the untraced passes, and mark the files that have one. */
static void find_passes(struct checker *checker, struct triage_result *result, bool traced)
{
	struct request *request = checker->request;
	struct passes *passes = &checker->passes;

	*passes = (struct passes){ .cache = &request->cache,
				   .key = &checker->key,
				   .project = request->project,
				   .known = checkers_find(request->program, request->project),
				   .ttl = request->run.ttl,
				   .traced = traced };
	passes_open(passes, &checker->file_list);
	if (request->why)
		passes->causes = &result->causes;
	passes_find(passes, &checker->file_list, result->passed);
	if (has_work(checker, result) && passes_fetch(passes, &request->run.remote))
		passes_find(passes, &checker->file_list, result->passed);
	passes->causes = NULL;
}

/* Traced passes serve anywhere. If work is left that cannot be traced, untraced ones serve too. */
static void recall(struct checker *checker, struct triage_result *result)
{
	struct request *request = checker->request;
	struct buf why = { 0 };

	hash_files(checker);
	find_passes(checker, result, !request->no_trace);
	if (request->no_trace || !has_work(checker, result))
		return;
	if (!job_can_trace(&checker->layout, request->program, &why)) {
		if (request->verbose)
			diag("%s; a pass rests on the file and the key alone", why.data);
		passes_close(&checker->passes, &request->run.remote);
		find_passes(checker, result, false);
	}
	buf_free(&why);
}

/* Say for --why what is new about a file. */
static void add_cause(const struct checker *checker, struct strvec *causes, size_t at,
		      enum check_state check_state)
{
	const struct file *file = &checker->file_list.files.items[at];
	const char *name = checker->file_list.names[at];
	const char *cause = "has not passed before";
	struct buf line = { 0 };

	if (check_state != CHECK_UNKNOWN)
		cause = "was in a batch that failed";
	else if (passes_know(&checker->passes, name, file, false))
		return; /* its context has changed, and passes_find() has said how */
	else if (passes_know(&checker->passes, name, file, true))
		cause = "changed";
	buf_format(&line, "file %s %s", file->path, cause);
	strvec_adopt(causes, buf_take(&line));
}

static void triage(struct checker *checker, struct triage_result *result, size_t at)
{
	const struct request *request = checker->request;
	const struct file *file = &checker->file_list.files.items[at];
	enum check_state check_state = CHECK_UNKNOWN;

	if (file->type == FILE_MISSING || file->type == FILE_LOOP) {
		outcome_lack(checker->outcome, file);
		return;
	}
	if (result->passed[at] && request->run.audit) {
		*VEC_ADD(&checker->batcher.queues[CHECK_PASSED]) = at;
		checker->due++;
		return;
	}
	if (result->passed[at] && !request->run.force) {
		checker->outcome->hits++;
		return;
	}
	if (file->hashed)
		check_state =
			passes_last_failure(&checker->passes, checker->file_list.names[at], file);
	*VEC_ADD(&checker->batcher.queues[check_state]) = at;
	checker->due++;
	checker->key.last_change = LARGER(checker->key.last_change, file->stamp.changed);
	if (request->why)
		add_cause(checker, &result->causes, at, check_state);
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

void triage_files(struct checker *checker)
{
	struct request *request = checker->request;
	struct files *files = &checker->file_list.files;
	struct triage_result result = { 0 };

	file_list_take(&checker->file_list, &request->paths, &checker->layout.workspace,
		       request->project);
	result.passed = mem_array(files->len, sizeof *result.passed);
	if (!request->run.bypass)
		make_key(checker);
	files_stat(files);
	if (checker->recording)
		recall(checker, &result);
	for (size_t i = 0; i < files->len; i++)
		triage(checker, &result, i);
	if (checker->recording && checker->due)
		compare_keys(checker, &result.causes);
	if (request->why && request->run.ttl != FOREVER && checker->due && !result.causes.len)
		strvec_add(&result.causes, "no pass is recent enough for --ttl");
	if (request->why && request->run.force)
		diag("why: --force");
	else if (request->why && checker->due)
		why_print(&result.causes);
	strvec_free(&result.causes);
	free(result.passed);
}
