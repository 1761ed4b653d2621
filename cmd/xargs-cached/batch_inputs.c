#include "batch_inputs.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/setting.h"
#include "deps/machine.h"
#include "trace/judge/result.h"

#include <stdlib.h>
#include <string.h>

static int by_text(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

static char **find(const struct strvec *sorted, const char *path)
{
	return sorted->len ? bsearch(&path, sorted->items, sorted->len, sizeof path, by_text)
			   : NULL;
}

/* A member that is opened more often than the least is also read for another's sake, as a header
 * is. */
static void find_own(const struct report *report, const struct strvec *members, struct strvec *own)
{
	size_t *counts = mem_array(members->len, sizeof *counts), least = SIZE_MAX;

	for (size_t i = 0; i < report->reread.len; i++)
		if (find(members, report->reread.items[i]))
			counts[find(members, report->reread.items[i]) - members->items]++;
	for (size_t i = 0; i < members->len; i++)
		least = SMALLER(least, counts[i]);
	for (size_t i = 0; i < members->len; i++)
		if (counts[i] == least)
			strvec_add(own, members->items[i]);
	for (size_t i = 0; i < report->outputs.len; i++)
		strvec_add(own, report->outputs.items[i].path);
	strvec_sort(own);
	free(counts);
}

/* A tool looks for its configuration upward and in HOME, wherever those are. */
static bool add_if_around(struct manifest *manifest, const struct layout *layout, const char *path)
{
	const char *base = workspace_base(&layout->workspace), *home = setting_text("HOME");
	const char *in_home = home && home[1] ? path_within(home, path) : NULL;
	char *parent = path_parent(path);
	struct buf name = { 0 };
	bool is_above = path_within(parent, base) && strcmp(parent, base) != 0;

	in_home = in_home && *in_home && (!path_within(base, path) || strcmp(home, base) == 0)
			  ? in_home
			  : NULL;
	if (is_above) {
		buf_set(&name, "../%s", path_base(path));
		manifest_add(manifest, DEP_AROUND, name.data, NULL);
	}
	if (in_home) {
		buf_set(&name, "~/%s", in_home);
		manifest_add(manifest, DEP_AROUND, name.data, NULL);
	}
	buf_free(&name);
	free(parent);
	return is_above || in_home;
}

/* A verdict does not rest on times or inodes, which no two checkouts share. */
static void add_file(struct batch_inputs *inputs, const struct layout *layout,
		     const struct dep *item)
{
	const char *home = setting_text("HOME");
	bool is_missing = dep_needs_type(item, FILE_MISSING);
	bool is_directory = dep_needs_type(item, FILE_DIRECTORY);

	/* A checker does no better or worse for what is missing from its cache. */
	if (is_missing && strstr(item->subject, "/.cache/") &&
	    !path_within(workspace_base(&layout->workspace), item->subject))
		return;
	if (is_missing && add_if_around(&inputs->other, layout, item->subject))
		return;
	if (!is_directory && !is_missing && home && home[1] && path_within(home, item->subject) &&
	    !path_within(workspace_base(&layout->workspace), item->subject))
		manifest_add(&inputs->other, DEP_VARIABLE, "HOME", NULL);
	if (is_directory && home && path_within(item->subject, home))
		return;
	if (item->kind == DEP_PATH)
		manifest_add(item->state ? &inputs->other : &inputs->read, DEP_PATH, item->subject,
			     item->state);
	else if (dep_kind_is_listing(item->kind))
		manifest_add(&inputs->other, item->kind == DEP_LIST ? DEP_SOURCES : item->kind,
			     item->subject, NULL);
	else if (item->kind == DEP_TYPE || item->kind == DEP_EMPTY)
		manifest_add(&inputs->other, item->kind, item->subject, item->state);
	else if (item->kind == DEP_MODE || item->kind == DEP_TIMES || item->kind == DEP_STAT)
		manifest_add(&inputs->other, DEP_TYPE, item->subject, NULL);
}

static void make_local(struct manifest *manifest, const struct layout *layout)
{
	struct manifest local = { 0 };
	struct buf unused = { 0 };

	traced_inputs(layout, manifest, &local);
	manifest_encode(&local, &unused);
	manifest_free(manifest);
	*manifest = local;
	buf_free(&unused);
}

void batch_inputs_find(struct batch_inputs *inputs, const struct layout *layout,
		       struct report *report, struct strvec *members)
{
	struct strvec own = { 0 };

	strvec_sort(members);
	find_own(report, members, &own);
	for (size_t i = 0; i < report->inputs.len; i++) {
		const struct dep *item = &report->inputs.items[i];

		if (dep_kind_is_listing(item->kind) ||
		    (dep_kind_has_file(item->kind) && !find(&own, item->subject)))
			add_file(inputs, layout, item);
		else if (!dep_kind_has_file(item->kind) &&
			 (item->kind != DEP_FACT || strcmp(item->subject, FACT_PROCESSOR) == 0))
			manifest_add(&inputs->other, item->kind, item->subject, NULL);
	}
	make_local(&inputs->read, layout);
	make_local(&inputs->other, layout);
	strvec_free(&own);
}

void batch_inputs_free(struct batch_inputs *inputs)
{
	manifest_free(&inputs->read);
	manifest_free(&inputs->other);
}
