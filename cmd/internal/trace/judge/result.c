/* From the report of a trace to a ruling, and to the inputs that an entry rests on. */
#include "trace/judge/result.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/quote.h"
#include "base/setting.h"
#include "base/strvec.h"
#include "deps/env.h"
#include "deps/manifest.h"
#include "key/layout.h"
#include "known/command_line.h"
#include "known/paths.h"
#include "known/variables.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The length of the deepest directory that two clean absolute paths have in common. */
static size_t common_length(const char *a, const char *b)
{
	size_t len = 0;

	for (size_t i = 0; a[i] && a[i] == b[i]; i++)
		if (a[i] == '/')
			len = i;
	return len;
}

static bool mentions(const char *text, const char *path)
{
	for (const char *at = text; (at = strstr(at, path)); at++)
		if (strchr("/:;, \t\n'\"", at[strlen(path)]))
			return true;
	return false;
}

/* Whether an argument or a variable shows the way to a directory, wherever the checkout is. */
static bool is_given(const struct layout *layout, const char *dir)
{
	for (size_t i = 0; i < layout->spec->argv.len; i++)
		if (mentions(layout->spec->argv.items[i], dir))
			return true;
	for (char **variable = environ; *variable; variable++) {
		if (!mentions(*variable, dir))
			continue;

		char *name = mem_substring(*variable, strcspn(*variable, "="));
		bool counts = !variable_is_incidental(name);

		free(name);
		if (counts)
			return true;
	}
	return false;
}

/* Whether a directory is a hidden one right in the user's home, where tools keep their files. */
static bool is_hidden_in_home(const char *parent, const char *dir)
{
	const char *home = setting_text("HOME");

	if (!home || strcmp(parent, home) != 0)
		return false;
	return *path_base(dir) == '.';
}

/* Whether a path leaves the way to the root where the system, the user or the caller leads it. */
static bool is_anchored(const struct layout *layout, const char *path)
{
	size_t len = common_length(layout->workspace.root, path);

	if (!len)
		return true;

	char *fork = mem_substring(path, len);
	char *branch = mem_substring(path, len + 1 + strcspn(path + len + 1, "/"));
	bool anchored = folder_is_system_prefix(fork) || is_hidden_in_home(fork, branch) ||
			is_given(layout, branch);

	free(fork);
	free(branch);
	return anchored;
}

static bool is_lock(const struct manifest *reported, const char *path)
{
	for (size_t i = 0; i < reported->len; i++)
		if (reported->items[i].kind == DEP_LOCK &&
		    strcmp(reported->items[i].subject, path) == 0)
			return true;
	return false;
}

/*
 * For an input near the checkout but outside it, add what stands in its place as seen from any
 * checkout. A command may have worked out its path, as with "$(dirname "$PWD")/sdk", and would then
 * use another file in another checkout.
 */
static void add_nearby_input(struct manifest *manifest, const struct layout *layout,
			     const struct manifest *reported, const struct dep *input)
{
	const char *root = layout->workspace.root, *path = input->subject;

	if (!root || path_within(root, path) || path_within(path, root))
		return;
	if (dep_kind_is_output(input->kind) || is_anchored(layout, path))
		return;

	char *parent = path_parent(path), *relative = path_relative(layout->workspace.cwd, path);
	char *upward = path_join("..", path_base(path));

	/* A search upward meets other directories from a checkout that lies deeper. */
	if (dep_is_absence(input) && path_within(parent, root) && !is_lock(reported, path))
		manifest_add(manifest, DEP_AROUND, upward, NULL);
	else
		manifest_add(manifest, input->kind, relative, input->state);
	/* As in "$PWD-deps". */
	if (span_starts(span_of(path), root))
		manifest_add(manifest, DEP_LOCATION, "name", NULL);
	free(upward);
	free(relative);
	free(parent);
}

/* Whether a path is the link by which the caller came. Each call checks anew where that leads. */
static bool is_way_in(const struct workspace *workspace, const char *path)
{
	if (workspace->root_alias && strcmp(path, workspace->root_alias) == 0)
		return true;
	return workspace->cwd_alias && strcmp(path, workspace->cwd_alias) == 0;
}

static bool is_left_out(const struct layout *layout, const struct dep *item)
{
	const char *root = layout->workspace.root;

	/* A declared output counts only if it was edited, locked, or sought in vain. */
	if (layout_is_output(layout, item->subject))
		return item->kind != DEP_EDIT && item->kind != DEP_LOCK && !dep_is_absence(item);
	/* That the directories above a checkout exist goes without saying, and differs for the
	 * next. */
	if (item->kind != DEP_TYPE && item->kind != DEP_MODE)
		return false;
	if (is_way_in(&layout->workspace, item->subject))
		return true;
	return root && path_within(item->subject, root);
}

void traced_inputs(const struct layout *layout, const struct manifest *reported,
		   struct manifest *manifest)
{
	for (size_t i = 0; i < reported->len; i++) {
		const struct dep *item = &reported->items[i];

		if (!dep_kind_has_file(item->kind)) {
			manifest_add(manifest, item->kind, item->subject, item->state);
		} else if (!is_left_out(layout, item)) {
			char *local = workspace_local(&layout->workspace, layout->workspace.root,
						      item->subject);

			manifest_add(manifest, item->kind, local, item->state);
			add_nearby_input(manifest, layout, reported, item);
			free(local);
		}
	}
}

static int by_path(const void *a, const void *b)
{
	return strcmp(((const struct report_output *)a)->path,
		      ((const struct report_output *)b)->path);
}

static int compare_with_path(const void *path, const void *output)
{
	return strcmp(path, ((const struct report_output *)output)->path);
}

const struct report_output *result_find_output(const struct report *report, const char *path)
{
	if (!report->outputs.len)
		return NULL;
	return bsearch(path, report->outputs.items, report->outputs.len,
		       sizeof *report->outputs.items, compare_with_path);
}

const char *result_output_place(const struct layout *layout, const struct report_output *output)
{
	const char *rest = path_within(workspace_base(&layout->workspace), output->path);

	if (layout_is_output(layout, output->path))
		return "";
	/* An entry cannot set the time of the base itself. */
	if (rest && !*rest && output->time_kind != TIME_FRESH)
		return NULL;
	return rest;
}

/* The deepest directory that holds both the project and a path. The caller frees it. */
static char *common_root(const struct layout *layout, const char *path)
{
	char *root = mem_string(workspace_base(&layout->workspace));

	while (!path_within(root, path)) {
		char *parent = path_parent(root);

		free(root);
		root = parent;
	}
	return root;
}

/* Only advice that brings the file back on a hit is safe. --exclude would lose it. */
static bool refuse_outside(const struct layout *layout, const char *path, struct buf *why)
{
	char *root = common_root(layout, path);

	buf_set(why, "%s: written outside the %s", path,
		layout->workspace.root ? "root" : "working directory");
	if (strcmp(root, "/") != 0) {
		buf_add_string(why, "; use --root ");
		quote_shell(why, span_of(root));
	}
	if (!layout->spec->policy.cannot_declare)
		buf_add_string(why, strcmp(root, "/") != 0 ? " or --produces" : "; use --produces");
	free(root);
	return false;
}

/* Whether all outputs lie where an entry can put them back. */
static bool outputs_are_in_reach(const struct layout *layout, const struct report *report,
				 struct buf *why)
{
	for (size_t i = 0; i < report->outputs.len; i++) {
		const char *path = report->outputs.items[i].path;

		/* A cached command inside this one always writes to the counters. */
		if (layout_in_cache(layout, FOLDER_STATS, path))
			return buf_fail(why,
					"%s: written outside the run's reach, by a cached command "
					"within it",
					path);
		if (!result_output_place(layout, &report->outputs.items[i]))
			return refuse_outside(layout, path, why);
	}
	return true;
}

static bool is_in_cache(const struct layout *layout, const char *path)
{
	return layout->cache && path_within(layout->cache, path);
}

static bool is_unfit(const struct layout *layout, const struct report_output *output)
{
	return output->is_unfit || !result_output_place(layout, output);
}

/* Each run changes such a file, so resting on it would be to miss for ever. */
static bool is_changed_by_each_run(const struct layout *layout, const struct report *report,
				   const char *path)
{
	const struct report_output *output = result_find_output(report, path);

	if (output && is_unfit(layout, output))
		return true;
	return is_in_cache(layout, path);
}

/* Drop what an entry cannot give back, and what only a time limit would allow. */
static void drop_unfit(const struct layout *layout, struct report *report)
{
	struct manifest inputs = { 0 };
	size_t kept = 0;

	for (size_t i = 0; i < report->inputs.len; i++) {
		const struct dep *item = &report->inputs.items[i];

		if (!is_changed_by_each_run(layout, report, item->subject))
			manifest_add(&inputs, item->kind, item->subject, item->state);
	}
	manifest_free(&report->inputs);
	report->inputs = inputs;
	for (size_t i = 0; i < report->outputs.len; i++) {
		struct report_output *output = &report->outputs.items[i];

		if (!is_unfit(layout, output) && !is_in_cache(layout, output->path)) {
			report->outputs.items[kept++] = *output;
		} else {
			free(output->path);
			free(output->source);
		}
	}
	report->outputs.len = kept;
	if (!layout->spec->policy.tries_unasked)
		buf_free(&report->volatility);
}

/* Whether a result holds for as long as it would be used. */
static bool lasts(const struct report *report, bool expires, struct buf *why)
{
	if (report->volatility.len && !expires)
		return buf_fail(why, "%s, and there is no --ttl", report->volatility.data);
	return true;
}

/* Whether the report is all that is needed to replay the run. */
static bool suffices(const struct layout *layout, const struct report *report, bool expires,
		     struct buf *why)
{
	if (layout->spec->policy.refuses_builders) {
		if (report->runs_builder)
			return buf_fail(why, "it runs a build of its own");
		if (report->installs)
			return buf_fail(why, "it installs");
	}
	if (report->incomplete.len)
		return buf_fail(why, "%s", report->incomplete.data);
	if (!outputs_are_in_reach(layout, report, why))
		return false;
	return lasts(report, expires, why);
}

enum trace_ruling result_judge_trace(const struct layout *layout, struct report *report,
				     bool expires, struct buf *why)
{
	const bool is_enough = suffices(layout, report, expires, why);

	VEC_SORT(&report->outputs, by_path);
	if (is_enough)
		return TRACE_SUFFICES;
	/* With --try-trace the run is stored on its declarations, and on all that was seen. */
	if (layout->spec->try_trace && !report->unsettled) {
		drop_unfit(layout, report);
		buf_resize(why, 0);
		return lasts(report, expires, why) ? TRACE_SUFFICES : TRACE_UNFIT;
	}
	if (report->untraced)
		return TRACE_MISSING;
	if (report->runs_builder)
		return TRACE_OF_BUILDER;
	return report->unsettled ? TRACE_UNSETTLED : TRACE_UNFIT;
}

bool result_is_trial(const struct report *report, const struct items *items)
{
	if (!report->only_compiles)
		return false;
	if (report->writes_excluded)
		return false;
	return !items->len;
}
