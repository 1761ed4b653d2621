#include "run/execute.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/strvec.h"
#include "known/command_line.h"
#include "known/formats.h"
#include "trace/judge/result.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* With --ignore-names, what is keyed by position must not come back in by its name. */
static bool is_keyed_by_position(const struct layout *layout, const char *path)
{
	if (!layout->spec->ignore_names)
		return false;
	char *local = workspace_local(&layout->workspace, workspace_base(&layout->workspace), path);
	bool keyed = false;

	for (size_t i = 0; !keyed && i < layout->depends.len; i++) {
		const char *rest = path_within(layout->depends.items[i], local);

		keyed = rest && (!*rest || (!layout->excludes.len && path_descends(rest)));
	}
	free(local);
	return keyed;
}

static void add_input(const struct layout *layout, struct manifest *manifest, const char *path)
{
	if (layout_is_output(layout, path) || is_keyed_by_position(layout, path))
		return;

	char *local = workspace_local(&layout->workspace, layout->workspace.root, path);

	manifest_add(manifest, DEP_READ, local, NULL);
	free(local);
}

static bool exists(const char *path)
{
	return access(path, F_OK) == 0;
}

/* Append a target to the list of further outputs, if it is one. */
static bool add_target(const struct layout *layout, const struct run_start *start, const char *name,
		       struct strvec *targets, struct buf *why)
{
	struct file file = { .path = workspace_absolute(&layout->workspace, name) };
	bool ok = true;

	file_examine(&file, false);
	/* A compiler names its object even when it only preprocesses. */
	if (file.type == FILE_REGULAR && !layout_is_output(layout, name) &&
	    (run_start_compare(start, &file) != FILE_IS_UNCHANGED || !depfile_is_object(name))) {
		ok = path_within(workspace_base(&layout->workspace), file.path) ||
		     buf_fail(why,
			      "%s: a target in the depfile, outside the %s; declare it with "
			      "--produces",
			      name, layout->workspace.root ? "root" : "working directory");
		strvec_adopt(targets, path_relative(layout->workspace.cwd, file.path));
	}
	free(file.path);
	return ok;
}

static bool add_targets(const struct layout *layout, const struct run_start *start,
			const struct strvec *names, struct manifest *manifest,
			struct collection *collection, struct buf *why)
{
	struct strvec targets = { 0 };
	bool ok = true;

	for (size_t i = 0; ok && i < names->len; i++)
		ok = add_target(layout, start, names->items[i], &targets, why);
	strvec_sort(&targets);
	for (size_t i = 0; ok && i < targets.len; i++) {
		manifest_add(manifest, DEP_TARGET, targets.items[i], NULL);
		/* In the entry of a traced run, the next slot has another meaning. */
		ok = layout->spec->trace
			     ? buf_fail(why,
					"%s: a target in the depfile; declare it with --produces",
					targets.items[i])
			     : collect_target(collection, (uint32_t)(layout->outputs.len + i),
					      targets.items[i], start, why);
	}
	strvec_free(&targets);
	return ok;
}

static const char *read_depfile(const struct layout *layout, struct run_start *start,
				const struct collection *collection, struct depfile *depfile)
{
	struct file file = { .path = layout->outputs.items[layout->depfile] };
	struct buf text = { 0 };
	const char *problem;

	file_examine(&file, false);
	if (file.type != FILE_REGULAR || (file.served ? collect_is_untouched(collection, &file)
						      : !stamp_is_after(&file.stamp, start->time)))
		problem = "was not written by the command";
	else if (!io_read_file(file.path, &text, DEPFILE_LIMIT))
		problem = errno == EFBIG ? "is larger than 64 MiB" : strerror(errno);
	else
		problem = depfile_parse(buf_span(&text), exists, depfile);
	buf_free(&text);
	run_start_learn_clock(start, &file);
	if (!problem && depfile->imports_modules && arguments_map_modules(&layout->spec->argv))
		return "imports modules that a mapper places; use --trace in place of --depfile";
	return problem;
}

static void add_inputs(const struct layout *layout, const struct depfile *depfile,
		       struct manifest *manifest)
{
	for (size_t i = 0; i < depfile->inputs.len; i++) {
		char *path = depfile->inputs.items[i];

		/* A module that is a target too is no input: a compiler uses one that it has just
		 * made. */
		if (!depfile_is_module(path) || !strvec_has(&depfile->targets, path))
			add_input(layout, manifest, path);
	}
	for (size_t i = 0; i < depfile->variables.len; i++)
		manifest_add(manifest, DEP_VARIABLE, depfile->variables.items[i], NULL);
}

bool discover_depfile(const struct layout *layout, struct run_start *start, bool traced,
		      struct manifest *manifest, struct collection *collection, struct buf *why)
{
	struct depfile depfile = { 0 };
	const char *problem = read_depfile(layout, start, collection, &depfile);
	bool ok = !problem;

	if (ok)
		add_inputs(layout, &depfile, manifest);
	else
		buf_set(why, "depfile %s: %s", layout->outputs.items[layout->depfile], problem);
	if (ok && !traced)
		ok = add_targets(layout, start, &depfile.targets, manifest, collection, why);
	depfile_free(&depfile);
	return ok;
}

/* Give an item the time that a restore is to set, as the tracer saw it come about. */
static void set_time(const struct layout *layout, const struct report *report,
		     struct collection *collection, size_t at)
{
	struct item *item = &collection->items.items[at];
	const struct file *file = &collection->sources.items[at];
	char *path = workspace_absolute(&layout->workspace, file->path);
	const struct report_output *output = result_find_output(report, path);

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

bool discover_traced(const struct layout *layout, const struct report *report,
		     struct collection *collection, struct buf *why)
{
	for (size_t i = 0; i < report->outputs.len; i++) {
		const char *rest = result_output_place(layout, &report->outputs.items[i]);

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
