#include "run/traced.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/quote.h"
#include "run/neighbours.h"

#include <stdlib.h>
#include <string.h>

void traced_argv(const struct layout *layout, int report_fd, struct strvec *argv)
{
	struct buf option = { 0 };

	strvec_add(argv, "trace-deps");
	buf_format(&option, "--report-fd=%d", report_fd);
	strvec_adopt(argv, buf_take(&option));
	if (layout->spec->policy.keeps_input)
		strvec_add(argv, "--watch-input");
	strvec_add(argv, "--root");
	strvec_add(argv, workspace_base(&layout->workspace));
	for (size_t i = 0; i < layout->excludes.len; i++) {
		strvec_add(argv, "--exclude");
		strvec_add(argv, layout->excludes.items[i]);
	}
}

static bool is_left_out(const struct layout *layout, const struct dep *item)
{
	const char *root = layout->workspace.root;

	/* A declared output counts only if it was edited, locked, or sought in vain. */
	if (layout_is_output(layout, item->subject))
		return item->kind != DEP_EDIT && item->kind != DEP_LOCK && !dep_is_absence(item);
	/* That the directories above a checkout exist goes without saying, and differs for the
	 * next. */
	return root && (item->kind == DEP_TYPE || item->kind == DEP_MODE) &&
	       path_within(item->subject, root);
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
			neighbours_add(manifest, layout, item);
			free(local);
		}
	}
}

static int by_path(const void *a, const void *b)
{
	return strcmp(((const struct report_output *)a)->path,
		      ((const struct report_output *)b)->path);
}

static const struct report_output *find_output(const struct report *report, char *path)
{
	return report->outputs.len
		       ? bsearch(&(struct report_output){ .path = path }, report->outputs.items,
				 report->outputs.len, sizeof *report->outputs.items, by_path)
		       : NULL;
}

/* Where an output lies below the base: "" for that itself or a declared one, NULL if outside. */
static const char *place_of(const struct layout *layout, const struct report_output *output)
{
	const char *rest = path_within(workspace_base(&layout->workspace), output->path);

	if (layout_is_output(layout, output->path))
		return "";
	return rest && (*rest || output->time_kind == TIME_FRESH) ? rest : NULL;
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

bool traced_in_reach(const struct layout *layout, const struct report *report, struct buf *why)
{
	for (size_t i = 0; i < report->outputs.len; i++) {
		const char *path = report->outputs.items[i].path;

		/* A cached command inside this one always writes to the counters. */
		if (layout_in_cache(layout, FOLDER_STATS, path))
			return buf_fail(why,
					"%s: written outside the run's reach, by a cached command "
					"within it",
					path);
		if (!place_of(layout, &report->outputs.items[i]))
			return refuse_outside(layout, path, why);
	}
	return true;
}

static bool is_unfit(const struct layout *layout, const struct report_output *output)
{
	return output->is_unfit || !place_of(layout, output);
}

/* Each run changes such a file, so resting on it would be to miss for ever. */
static bool is_changed_by_each_run(const struct layout *layout, const struct report *report,
				   char *path)
{
	const struct report_output *output = find_output(report, path);

	return (output && is_unfit(layout, output)) ||
	       (layout->cache && path_within(layout->cache, path));
}

void traced_drop_unfit(const struct layout *layout, struct report *report)
{
	struct manifest inputs = { 0 };
	size_t kept = 0;

	VEC_SORT(&report->outputs, by_path);
	for (size_t i = 0; i < report->inputs.len; i++) {
		const struct dep *item = &report->inputs.items[i];

		if (!is_changed_by_each_run(layout, report, item->subject))
			manifest_add(&inputs, item->kind, item->subject, item->state);
	}
	manifest_free(&report->inputs);
	report->inputs = inputs;
	for (size_t i = 0; i < report->outputs.len; i++) {
		struct report_output *output = &report->outputs.items[i];

		if (!is_unfit(layout, output) &&
		    !(layout->cache && path_within(layout->cache, output->path))) {
			report->outputs.items[kept++] = *output;
		} else {
			free(output->path);
			free(output->source);
		}
	}
	report->outputs.len = kept;
	buf_free(&report->volatility);
}

static void set_time(const struct layout *layout, const struct report *report,
		     struct collection *collection, size_t at)
{
	struct item *item = &collection->items.items[at];
	const struct file *file = &collection->sources.items[at];
	char *path = workspace_absolute(&layout->workspace, file->path);
	const struct report_output *output = find_output(report, path);

	free(path);
	if (output)
		item->last_call = output->last_call;
	/* A declared output itself ends up newer than the inputs, whatever the command did. */
	if (!output || !*item->path || item->type == ITEM_REMOVED)
		return;
	item->consulted = output->consulted;
	item->time_kind = output->time_kind;
	item->time = file->stamp.modified;
	if (output->time_kind != TIME_KEPT)
		return;

	const char *source =
		item->slot == layout->outputs.len
			? path_within(workspace_base(&layout->workspace), output->source)
			: NULL;

	item->time_kind = source && *source ? TIME_KEPT : TIME_ANY;
	if (item->time_kind == TIME_KEPT)
		item->source = collect_keep(collection, source);
}

static int youngest_first(const void *a, const void *b)
{
	nanos first = (*(struct item *const *)a)->time, second = (*(struct item *const *)b)->time;

	return (first < second) - (first > second);
}

/* Turn the times of what was made during the run into ranks. Equal times stay equal. */
static void rank_fresh(struct items *items)
{
	struct {
		struct item **items;
		size_t len, cap;
	} fresh = { 0 };
	nanos last = 0, rank = -1;

	for (size_t i = 0; i < items->len; i++)
		if (items->items[i].time_kind == TIME_FRESH)
			*VEC_ADD(&fresh) = &items->items[i];
	VEC_SORT(&fresh, youngest_first);
	for (size_t i = 0; i < fresh.len; i++) {
		rank += !i || fresh.items[i]->time != last;
		last = fresh.items[i]->time;
		fresh.items[i]->time = rank;
	}
	free(fresh.items);
}

/* The tracer has made sure that all the names of a linked output are outputs. */
static void find_hard_links(struct collection *collection)
{
	struct index index = { 0 };

	for (size_t i = 0; i < collection->items.len; i++) {
		const struct file *file = &collection->sources.items[i];
		struct item *item = &collection->items.items[i];
		uint32_t hash = xxh_short(stamp_id(&file->stamp));
		struct index_probe probe = index_probe(&index, hash);

		if (item->type != ITEM_FILE || !file->linked || item->untouched)
			continue;
		while (!item->same_as && index_next(&probe))
			if (stamp_equal(&collection->sources.items[probe.position].stamp,
					&file->stamp))
				item->same_as = (uint32_t)probe.position + 1;
		if (!item->same_as)
			index_add(&index, hash, i);
	}
	index_free(&index);
}

bool traced_outputs(const struct layout *layout, struct report *report,
		    struct collection *collection, struct buf *why)
{
	VEC_SORT(&report->outputs, by_path);
	for (size_t i = 0; i < report->outputs.len; i++) {
		const char *rest = place_of(layout, &report->outputs.items[i]);

		if (*rest && !collect_path(collection, (uint32_t)layout->outputs.len,
					   workspace_base(&layout->workspace), rest, why))
			return false;
	}
	for (size_t i = 0; i < collection->items.len; i++)
		set_time(layout, report, collection, i);
	rank_fresh(&collection->items);
	find_hard_links(collection);
	return true;
}
