/*
 * What the outputs of a run give away. If they hold the path of the checkout, the value of an
 * incidental variable, the time of an input or the name of a scratch file, the run rests on that.
 */
#include "trace/judge/result.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/strvec.h"
#include "deps/env.h"
#include "deps/machine.h"
#include "known/command_line.h"
#include "known/formats.h"
#include "known/variables.h"
#include "trace/judge/output_search.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool has_root(const struct workspace *workspace, const char *text)
{
	if (!workspace->root)
		return false;
	if (strstr(text, workspace->root))
		return true;
	if (workspace->root_alias && strstr(text, workspace->root_alias))
		return true;
	return workspace->cwd_alias && strstr(text, workspace->cwd_alias);
}

static bool exists(const char *path)
{
	return access(path, F_OK) == 0;
}

/* Whether a file is a depfile in which moving its paths leaves nothing of the checkout. */
static bool can_be_rewritten(const struct workspace *workspace, const char *path)
{
	struct buf text = { 0 }, moved = { 0 }, old = { 0 }, new = { 0 };
	struct depfile depfile = { 0 };
	bool ok = io_read_file(path, &text, DEPFILE_LIMIT) &&
		  !depfile_parse(buf_span(&text), exists, &depfile);

	wire_put_string(&old, workspace->root_alias ? workspace->root_alias : workspace->root);
	wire_put_string(&old, workspace->root);
	buf_add(&new, ".\0.", 4);
	if (ok) {
		depfile_rename(&moved, buf_span(&text), buf_span(&old), buf_span(&new));
		ok = !has_root(workspace, buf_string(&moved));
	}
	depfile_free(&depfile);
	buf_free(&text);
	buf_free(&moved);
	buf_free(&old);
	buf_free(&new);
	return ok;
}

/* Find the depfiles that a restore can rewrite for another checkout. They are not searched. */
static void find_depfiles(const struct layout *layout, struct run_outputs *outputs)
{
	for (size_t i = 0; i < outputs->items->len; i++) {
		struct item *item = &outputs->items->items[i];
		const char *path = outputs->sources->items[i].path;
		bool declared = item->slot == layout->depfile && !*item->path;

		if (item->type != ITEM_FILE || item->same_as)
			continue;
		if (declared || depfile_has_usual_name(path))
			item->is_depfile = can_be_rewritten(&layout->workspace, path);
	}
}

/* Whether text defines a macro with the root in it. A compiler may cut such a string into
 * instructions, where no search finds it. */
static bool defines_root(const struct workspace *workspace, const char *text)
{
	struct strvec words = { 0 };
	bool found = false;

	words_split(span_of(text), &words);
	for (size_t i = 0; i < words.len; i++)
		if (argument_defines_macro(words.items[i]) && has_root(workspace, words.items[i]))
			found = true;
	strvec_free(&words);
	return found;
}

bool result_command_defines_root(const struct layout *layout)
{
	for (size_t i = 0; i < layout->spec->argv.len; i++)
		if (defines_root(&layout->workspace, layout->spec->argv.items[i]))
			return true;
	return false;
}

/* Whether the run used the place of its checkout in a way that no search of the outputs shows. */
static bool reaches_for_root(const struct layout *layout, const struct report *report)
{
	const struct workspace *workspace = &layout->workspace;

	if (has_root(workspace, buf_string(&report->macros)))
		return true;
	if (report->climbed.len && !path_within(workspace->root, report->climbed.data))
		return true;
	return result_command_defines_root(layout);
}

/* How much of the environment a run rests on. NULL if only on some names. */
static const char *share_of_environment(const struct manifest *inputs)
{
	for (size_t i = 0; i < inputs->len; i++)
		if (inputs->items[i].kind == DEP_ENVIRONMENT)
			return inputs->items[i].subject;
	return NULL;
}

/* Whether a run was traced, and did more than compile. */
static bool does_more_than_compile(const struct report *report)
{
	if (share_of_environment(&report->inputs))
		return true;
	return report->inputs.len && !report->only_compiles;
}

/* A compile that has nothing to say gives the same at any terminal. */
static void weigh_terminal(const struct report *report, bool printed, struct manifest *manifest)
{
	if (printed || does_more_than_compile(report))
		manifest_add(manifest, DEP_FACT, FACT_TERMINAL, NULL);
	if (printed && (isatty(STDOUT_FILENO) || isatty(STDERR_FILENO)))
		manifest_add(manifest, DEP_VARIABLES, variables_of_terminal, NULL);
}

/* Seek the value of each incidental variable, and append its name. */
static void seek_values(struct output_search *search, struct strvec *names)
{
	for (char **variable = environ; *variable; variable++) {
		struct buf name = { 0 };

		buf_add(&name, *variable, strcspn(*variable, "="));
		if ((*variable)[name.len] && variable_is_incidental(name.data) &&
		    !variable_is_bookkeeping(name.data)) {
			strvec_add(names, name.data);
			output_search_add(search, span_of(*variable + name.len + 1));
		}
		buf_free(&name);
	}
}

/* All that is sought in the outputs. The values of the variables come first, in their order. */
struct sought {
	struct output_search search;
	struct strvec variables;
	size_t scratch, name, roots; /* the number of the first needle of each further kind */
};

/* Seek the name of the checkout as it is, in lower case, capitalised, and as a macro's name. */
static void seek_name(struct output_search *search, const char *root)
{
	char *name = mem_string(path_base(root));

	output_search_add(search, span_of(name));
	for (char *at = name; *at; at++)
		*at = (char)tolower((uint8_t)*at);
	output_search_add(search, span_of(name));
	*name = (char)toupper((uint8_t)*name);
	output_search_add(search, span_of(name));
	for (char *at = name; *at; at++)
		*at = (char)toupper((uint8_t)*at);
	output_search_add(search, span_of(name));
	for (char *at = name; *at; at++)
		if (!isalnum((uint8_t)*at))
			*at = '_';
	output_search_add(search, span_of(name));
	free(name);
}

/* A compiler may cut such a string into instructions, where no search finds it. */
static bool defines_name(const struct workspace *workspace, const struct report *report)
{
	struct output_search search = { 0 };

	if (!workspace->root || !report->macros.len)
		return false;
	seek_name(&search, workspace->root);
	output_search_bytes(&search, buf_span(&report->macros));

	const bool found = output_search_found(&search, 0, search.len);

	output_search_free(&search);
	return found;
}

static void seek_all(struct sought *sought, const struct workspace *workspace,
		     const struct report *report)
{
	struct output_search *search = &sought->search;
	const char *share = share_of_environment(&report->inputs);

	if (share && strcmp(share, "all") != 0)
		seek_values(search, &sought->variables);
	sought->scratch = search->len;
	for (size_t i = 0; i < report->scratch.len; i++)
		output_search_add(search, span_of(path_base(report->scratch.items[i])));
	search->times = input_times_make(&report->timed);
	sought->name = search->len;
	if (workspace->root && does_more_than_compile(report))
		seek_name(search, workspace->root);
	sought->roots = search->len;
	output_search_add_path(search, workspace->root);
	output_search_add_path(search, workspace->root_alias);
	if (workspace->root)
		output_search_add_path(search, workspace->cwd_alias);
}

/* What follows the checkout's own name at the start of a path; or the whole path. */
static struct span past_root(const struct workspace *workspace, const char *path)
{
	const char *const names[] = { workspace->root, workspace->root_alias,
				      workspace->cwd_alias };

	for (size_t i = 0; i < COUNT(names); i++)
		if (names[i] && span_starts(span_of(path), names[i]))
			return span_of(path + strlen(names[i]) + (path[strlen(names[i])] == '/'));
	return span_of(path);
}

/*
 * Whether the name of an input was made from the root, as that of gcc's profile data is. Another
 * checkout would look for another file, whether or not this one was there.
 */
static bool inputs_name_root(const struct workspace *workspace, const struct manifest *inputs)
{
	struct output_search search = { 0 };

	output_search_add_mangled(&search, workspace->root);
	output_search_add_mangled(&search, workspace->root_alias);
	output_search_add_mangled(&search, workspace->cwd_alias);
	for (size_t i = 0; i < inputs->len; i++)
		if (dep_kind_has_file(inputs->items[i].kind))
			output_search_bytes(&search,
					    past_root(workspace, inputs->items[i].subject));

	const bool found = output_search_found(&search, 0, search.len);

	output_search_free(&search);
	return found;
}

static bool rests_on_root(const struct sought *sought, const struct layout *layout,
			  const struct report *report)
{
	const struct output_search *search = &sought->search;

	if (search->len == sought->roots)
		return false;
	if (search->opaque || output_search_found(search, sought->roots, search->len))
		return true;
	return reaches_for_root(layout, report) ||
	       inputs_name_root(&layout->workspace, &report->inputs);
}

/* An output must not name a scratch file, since a hit would not bring that file back. */
static bool names_no_scratch(const struct sought *sought, const struct report *report,
			     struct buf *why)
{
	for (size_t i = 0; i < report->scratch.len; i++)
		if (sought->search.items[sought->scratch + i].found)
			return buf_fail(
				why,
				"%s: written outside the working directory, and named in an output",
				report->scratch.items[i]);
	return true;
}

bool result_judge_outputs(const struct layout *layout, const struct report *report,
			  struct run_outputs *outputs, struct manifest *manifest,
			  struct manifest *unproven, struct buf *why)
{
	struct sought sought = { 0 };
	struct output_search *search = &sought.search;

	if (layout->spec->policy.rests_on_terminal)
		weigh_terminal(report, outputs->printed, manifest);
	seek_all(&sought, &layout->workspace, report);
	if (layout->workspace.root)
		find_depfiles(layout, outputs);
	if (search->len || search->times)
		output_search_run(search, outputs);
	for (size_t i = 0; i < sought.variables.len; i++)
		if (search->items[i].found)
			manifest_add(manifest, DEP_VARIABLES, sought.variables.items[i], NULL);
	if (search->shows_times)
		traced_inputs(layout, &report->timed, manifest);
	else if (search->may_hide_times)
		traced_inputs(layout, &report->timed, unproven);
	if (rests_on_root(&sought, layout, report))
		manifest_add(manifest, DEP_LOCATION, ".", NULL);
	else if (output_search_found(search, sought.name, sought.roots) ||
		 defines_name(&layout->workspace, report))
		manifest_add(manifest, DEP_LOCATION, "name", NULL);

	bool ok = names_no_scratch(&sought, report, why);

	output_search_free(search);
	strvec_free(&sought.variables);
	return ok;
}
