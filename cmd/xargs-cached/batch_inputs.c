#include "batch_inputs.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/setting.h"
#include "key/machine.h"
#include "run/traced.h"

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
	const char *base = place_base(&layout->place), *home = setting_text("HOME");
	const char *in_home = home && home[1] ? path_within(home, path) : NULL;
	char *parent = path_parent(path);
	struct buf name = { 0 };
	bool is_above = path_within(parent, base) && strcmp(parent, base) != 0;

	in_home = in_home && *in_home && (!path_within(base, path) || strcmp(home, base) == 0)
			  ? in_home
			  : NULL;
	if (is_above) {
		buf_fail(&name, "../%s", path_base(path));
		manifest_add(manifest, ASPECT_AROUND, name.data, NULL);
	}
	if (in_home) {
		buf_fail(&name, "~/%s", in_home);
		manifest_add(manifest, ASPECT_AROUND, name.data, NULL);
	}
	buf_free(&name);
	free(parent);
	return is_above || in_home;
}

/* A verdict does not rest on times or inodes, which no two checkouts share. */
static void add_file(struct batch_inputs *inputs, const struct layout *layout,
		     const struct manifest_item *item)
{
	const char *home = setting_text("HOME");
	bool is_missing = item->state && strcmp(item->state, "missing") == 0;
	bool is_directory = item->state && span_starts(span_of(item->state), "directory");

	/* A checker does no better or worse for what is missing from its cache. */
	if (is_missing && strstr(item->path, "/.cache/") &&
	    !path_within(place_base(&layout->place), item->path))
		return;
	if (is_missing && add_if_around(&inputs->other, layout, item->path))
		return;
	if (!is_directory && !is_missing && home && home[1] && path_within(home, item->path) &&
	    !path_within(place_base(&layout->place), item->path))
		manifest_add(&inputs->other, ASPECT_VARIABLE, "HOME", NULL);
	if (is_directory && home && path_within(item->path, home))
		return;
	if (item->aspect == ASPECT_PATH)
		manifest_add(item->state ? &inputs->other : &inputs->read, ASPECT_PATH, item->path,
			     item->state);
	else if (aspect_is_listing(item->aspect))
		manifest_add(&inputs->other,
			     item->aspect == ASPECT_LIST ? ASPECT_SOURCES : item->aspect,
			     item->path, NULL);
	else if (item->aspect == ASPECT_TYPE || item->aspect == ASPECT_EMPTY)
		manifest_add(&inputs->other, item->aspect, item->path, item->state);
	else if (item->aspect == ASPECT_MODE || item->aspect == ASPECT_TIMES ||
		 item->aspect == ASPECT_STAT)
		manifest_add(&inputs->other, ASPECT_TYPE, item->path, NULL);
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
		const struct manifest_item *item = &report->inputs.items[i];

		if (aspect_is_listing(item->aspect) ||
		    (aspect_has_file(item->aspect) && !find(&own, item->path)))
			add_file(inputs, layout, item);
		else if (!aspect_has_file(item->aspect) &&
			 (item->aspect != ASPECT_FACT || strcmp(item->path, FACT_PROCESSOR) == 0))
			manifest_add(&inputs->other, item->aspect, item->path, NULL);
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
