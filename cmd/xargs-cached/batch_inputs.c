/*
 * What the passes of a batch rest on: all that its trace shows, but for its outputs, for those of
 * its files that were read only for their own sake, and for what differs between two checkouts
 * without changing a verdict.
 */
#include "base/mem.h"
#include "base/path.h"
#include "base/setting.h"
#include "deps/machine.h"
#include "known/paths.h"
#include "known/variables.h"
#include "passes.h"
#include "trace/judge/result.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_KINDS = 32 };

/* No pass rests on these, because what they lead to is traced. */
static char *const unused_variables[] = { (char *)"HOME", (char *)"PATH", (char *)"TMPDIR", NULL };

/* Listings leave out files like those that are listed, since a new one must not send the others
 * back to the tool. */
static void exclude_kinds(struct strvec *globs, const struct file_list *list)
{
	const size_t start = globs->len;
	const char *last = NULL;
	struct buf glob = { 0 };

	for (size_t i = 0; i < list->files.len && globs->len < start + MOST_KINDS; i++) {
		const char *extension = path_extension(list->names[i]);

		if (last && *last && strcmp(extension, last) == 0)
			continue;
		last = extension;
		buf_set(&glob, "%s%s", *extension ? "*" : path_base(list->names[i]), extension);
		if (!strvec_has(globs, glob.data))
			strvec_add(globs, glob.data);
	}
	buf_free(&glob);
}

void batch_inputs_narrow(struct strvec *ignored_env, struct strvec *excludes,
			 const struct file_list *list)
{
	strvec_add_all(ignored_env, unused_variables);
	strvec_add(ignored_env, variables_of_hooks);
	exclude_kinds(excludes, list);
}

static int by_text(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

static char **find(const struct strvec *sorted, const char *path)
{
	return sorted->len ? bsearch(&path, sorted->items, sorted->len, sizeof path, by_text)
			   : NULL;
}

bool batch_trace_has(const struct batch_trace *trace, const char *path)
{
	return find(&trace->members, path) != NULL;
}

void batch_trace_free(struct batch_trace *trace)
{
	report_free(&trace->report);
	strvec_free(&trace->members);
	strvec_free(&trace->named);
}

/* A member that is opened more often than the least is also read for another's sake, as a header
 * is. */
static void find_own(const struct batch_trace *trace, struct strvec *own)
{
	const struct report *report = &trace->report;
	const struct strvec *members = &trace->members;
	size_t *counts = mem_array(members->len, sizeof *counts);
	size_t least = trace->known->opens_once && members->len > 1 ? 0 : SIZE_MAX;

	for (size_t i = 0; i < report->reread.len; i++)
		if (find(members, report->reread.items[i]))
			counts[find(members, report->reread.items[i]) - members->items]++;
	for (size_t i = 0; i < members->len; i++)
		least = SMALLER(least, counts[i]);
	for (size_t i = 0; i < members->len; i++)
		if (counts[i] == least && !find(&trace->named, members->items[i]))
			strvec_add(own, members->items[i]);
	free(counts);
}

/* HOME, or NULL if it is unset or so short that it can only be the top directory. */
static const char *home_directory(void)
{
	const char *home = setting_text("HOME");

	return home && home[1] ? home : NULL;
}

/* What is left of a path below HOME, or NULL. A project that lies in HOME is no part of it. */
static const char *within_home(const char *base, const char *path)
{
	const char *home = home_directory();

	if (!home)
		return NULL;
	if (path_within(base, path) && strcmp(home, base) != 0)
		return NULL;
	return path_within(home, path);
}

/*
 * A path that was missing above the project or in HOME must be missing from those places wherever
 * they are, because that is how a tool looks for its configuration. False for any other path.
 */
static bool add_if_around(struct manifest *manifest, const char *base, const char *path)
{
	const char *in_home = within_home(base, path);
	char *parent = path_parent(path);
	struct buf name = { 0 };

	if (path_within(parent, base) && strcmp(parent, base) != 0) {
		buf_set(&name, "../%s", path_base(path));
		manifest_add(manifest, DEP_AROUND, name.data, NULL);
	}
	if (in_home && *in_home) {
		buf_set(&name, "~/%s", in_home);
		manifest_add(manifest, DEP_AROUND, name.data, NULL);
	}

	const bool added = name.len > 0;

	buf_free(&name);
	free(parent);
	return added;
}

/* Add a dependency on a file, less its times and inode, which no two checkouts share. */
static void add_portably(struct batch_inputs *inputs, const struct dep *item)
{
	if (item->kind == DEP_PATH && !item->state)
		manifest_add(&inputs->read, DEP_PATH, item->subject, NULL);
	else if (item->kind == DEP_PATH || item->kind == DEP_TYPE || item->kind == DEP_EMPTY)
		manifest_add(&inputs->other, item->kind, item->subject, item->state);
	else if (item->kind == DEP_LIST)
		manifest_add(&inputs->other, DEP_SOURCES, item->subject, NULL);
	else if (dep_kind_is_listing(item->kind))
		manifest_add(&inputs->other, item->kind, item->subject, NULL);
	else if (item->kind == DEP_MODE || item->kind == DEP_TIMES || item->kind == DEP_STAT)
		manifest_add(&inputs->other, DEP_TYPE, item->subject, NULL);
}

static void add_file(struct batch_inputs *inputs, const char *base, const struct dep *item)
{
	const char *home = setting_text("HOME");
	const bool is_outside = !path_within(base, item->subject);

	if (dep_needs_type(item, FILE_MISSING)) {
		/* A checker does no better or worse for what is missing from its cache. */
		if (is_outside && checkers_is_in_cache(item->subject))
			return;
		if (add_if_around(&inputs->other, base, item->subject))
			return;
	} else if (dep_needs_type(item, FILE_DIRECTORY)) {
		/* HOME and the directories above it differ from one user to the next. */
		if (home && path_within(item->subject, home))
			return;
	} else if (is_outside && within_home(base, item->subject)) {
		/* With another HOME, the tool would have found another file. */
		manifest_add(&inputs->other, DEP_VARIABLE, "HOME", NULL);
	}
	add_portably(inputs, item);
}

/* A tool with a cache of its own takes a file's size and time for its content, as mypy does. */
static bool stands_for_content(const struct dep *item)
{
	if (item->kind != DEP_STAT && item->kind != DEP_TIMES)
		return false;
	return dep_needs_type(item, FILE_REGULAR) && !paths_is_system(item->subject);
}

/* An input that is neither a member nor an output. */
static void add_input(struct batch_inputs *inputs, const char *base,
		      const struct known_checker *known, const struct dep *item)
{
	const bool may_reach = known->reach != REACH_FILE || inputs->is_whole;

	if (may_reach && item->kind == DEP_LIST && path_within(base, item->subject))
		manifest_add(&inputs->listings, DEP_LIST, item->subject, NULL);
	else if (may_reach && stands_for_content(item))
		add_file(inputs, base, &(struct dep){ .kind = DEP_PATH, .subject = item->subject });
	else if (dep_kind_is_listing(item->kind) || dep_kind_has_file(item->kind))
		add_file(inputs, base, item);
	else if (item->kind != DEP_FACT || strcmp(item->subject, FACT_PROCESSOR) == 0)
		manifest_add(&inputs->other, item->kind, item->subject, NULL);
}

/* Add the members that are not among the own ones. Those that a fixer wrote count as it left them.
 */
static void add_members(struct batch_inputs *inputs, const struct strvec *members,
			const struct strvec *own, const struct strvec *outputs)
{
	for (size_t i = 0; i < members->len; i++) {
		const char *path = members->items[i];

		if (!find(own, path))
			manifest_add(find(outputs, path) ? &inputs->other : &inputs->read, DEP_PATH,
				     path, NULL);
	}
}

static bool is_among(const struct strvec *sorted, const struct dep *item)
{
	return dep_kind_has_file(item->kind) && !dep_kind_is_listing(item->kind) &&
	       find(sorted, item->subject);
}

/* Name the paths as a key does, and sort them. */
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
		       const struct batch_trace *trace, bool whole)
{
	const struct report *report = &trace->report;
	struct strvec own = { 0 }, outputs = { 0 };

	inputs->is_whole = whole;
	inputs->is_volatile = report->volatility.len > 0;
	for (size_t i = 0; i < report->outputs.len; i++)
		strvec_add(&outputs, report->outputs.items[i].path);
	strvec_sort(&outputs);
	if (!whole || trace->members.len == 1)
		find_own(trace, &own);
	add_members(inputs, &trace->members, &own, &outputs);
	for (size_t i = 0; i < report->inputs.len; i++) {
		const struct dep *item = &report->inputs.items[i];

		if (!is_among(&trace->members, item) && !is_among(&outputs, item))
			add_input(inputs, workspace_base(&layout->workspace), trace->known, item);
	}
	make_local(&inputs->read, layout);
	make_local(&inputs->listings, layout);
	make_local(&inputs->other, layout);
	strvec_free(&own);
	strvec_free(&outputs);
}

void batch_inputs_free(struct batch_inputs *inputs)
{
	manifest_free(&inputs->read);
	manifest_free(&inputs->listings);
	manifest_free(&inputs->other);
}
