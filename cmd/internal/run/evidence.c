#include "run/evidence.h"

#include "base/path.h"
#include "base/strvec.h"
#include "deps/env.h"
#include "deps/machine.h"
#include "known/depfile.h"
#include "known/variables.h"
#include "run/output_search.h"
#include "run/spellings.h"
#include "run/traced.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool has_root(const struct workspace *workspace, const char *text)
{
	return strstr(text, workspace->root) ||
	       (workspace->root_alias && strstr(text, workspace->root_alias)) ||
	       (workspace->cwd_alias && strstr(text, workspace->cwd_alias));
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
	if (ok)
		depfile_rename(&moved, buf_span(&text), buf_span(&old), buf_span(&new));
	ok = ok && !has_root(workspace, buf_string(&moved));
	depfile_free(&depfile);
	buf_free(&text);
	buf_free(&moved);
	buf_free(&old);
	buf_free(&new);
	return ok;
}

static void mark_depfiles(const struct layout *layout, struct collection *collection)
{
	for (size_t i = 0; i < collection->items.len; i++) {
		struct item *item = &collection->items.items[i];
		const char *path = collection->sources.items[i].path;
		bool declared = item->slot == layout->depfile && !*item->path;

		item->is_depfile =
			item->type == ITEM_FILE && !item->same_as &&
			(declared || words_match("*.d *.dep *.deps *.Po *.Tpo *.Plo *.P", path)) &&
			can_be_rewritten(&layout->workspace, path);
	}
}

/* A compiler may cut a string into instructions, where no search finds it. */
static bool defines_root(const struct workspace *workspace, const char *text)
{
	struct strvec words = { 0 };
	bool found = false;

	words_split(span_of(text), &words);
	for (size_t i = 0; i < words.len; i++)
		found |= span_starts(span_of(words.items[i]), "-D") &&
			 has_root(workspace, words.items[i]);
	strvec_free(&words);
	return found;
}

static bool reaches_for_root(const struct layout *layout, const struct report *report)
{
	const struct workspace *workspace = &layout->workspace;
	bool found = has_root(workspace, buf_string(&report->macros)) ||
		     (report->climbed.len && !path_within(workspace->root, report->climbed.data));

	for (size_t i = 0; i < layout->spec->argv.len; i++)
		found |= defines_root(workspace, layout->spec->argv.items[i]);
	return found;
}

/* How much of the environment a run rests on. NULL for a compile, which rests on a few names. */
static const char *share_of_environment(const struct manifest *inputs)
{
	for (size_t i = 0; i < inputs->len; i++)
		if (inputs->items[i].kind == DEP_ENVIRONMENT)
			return inputs->items[i].subject;
	return NULL;
}

/* A compile that has nothing to say gives the same at any terminal. */
static void weigh_terminal(const struct report *report, const struct capture *capture,
			   struct manifest *manifest)
{
	if (capture->size || share_of_environment(&report->inputs))
		manifest_add(manifest, DEP_FACT, FACT_TERMINAL, NULL);
	if (capture->size && (isatty(STDOUT_FILENO) || isatty(STDERR_FILENO)))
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

bool evidence_weigh(const struct layout *layout, const struct report *report,
		    struct capture *capture, struct collection *collection,
		    struct manifest *manifest, struct buf *why)
{
	const struct workspace *workspace = &layout->workspace;
	struct output_search search = { 0 };
	struct strvec variables = { 0 };
	bool ok = true;

	const char *share = share_of_environment(&report->inputs);

	if (layout->spec->policy.rests_on_terminal)
		weigh_terminal(report, capture, manifest);
	if (share && strcmp(share, "all") != 0)
		seek_values(&search, &variables);
	for (size_t i = 0; i < report->scratch.len; i++)
		output_search_add(&search, span_of(path_base(report->scratch.items[i])));

	size_t times = search.len;

	spellings_seek_times(&search, &report->timed);

	size_t name = search.len;

	if (workspace->root && share)
		output_search_add(&search, span_of(path_base(workspace->root)));

	size_t roots = search.len;

	spellings_seek_path(&search, workspace->root);
	spellings_seek_path(&search, workspace->root_alias);
	if (workspace->root) {
		spellings_seek_path(&search, workspace->cwd_alias);
		mark_depfiles(layout, collection);
	}
	if (search.len)
		output_search_run(&search, capture, collection);
	for (size_t i = 0; i < variables.len; i++)
		if (search.items[i].found)
			manifest_add(manifest, DEP_VARIABLES, variables.items[i], NULL);
	for (size_t i = 0; ok && i < report->scratch.len; i++)
		ok = !search.items[variables.len + i].found ||
		     buf_fail(why,
			      "%s: written outside the working directory, and named in an output",
			      report->scratch.items[i]);
	if (search.archive || output_search_found(&search, times, name))
		traced_inputs(layout, &report->timed, manifest);
	if (search.len > roots &&
	    (search.opaque || output_search_found(&search, roots, search.len) ||
	     reaches_for_root(layout, report)))
		manifest_add(manifest, DEP_LOCATION, ".", NULL);
	else if (output_search_found(&search, name, roots))
		manifest_add(manifest, DEP_LOCATION, "name", NULL);
	output_search_free(&search);
	strvec_free(&variables);
	return ok;
}

/*
 * The old root is not known, so any path below a top directory that could hold a checkout counts.
 */
static void seek_any_checkout(struct output_search *search)
{
	static const char *const usual[] = { "/home/",      "/Users/",   "/builds/",
					     "/workspace/", "/usr/src/", "/usr/local/src/" };
	struct dir_list list = { 0 };
	struct buf text = { 0 };

	for (size_t i = 0; i < COUNT(usual); i++)
		output_search_add(search, span_of(usual[i]));
	dir_list(&list, AT_FDCWD, "/", 0);
	for (size_t i = 0; i < list.len; i++) {
		buf_set(&text, "/%s", list.items[i].name);
		if (!words_match("bin sbin lib* usr etc dev proc sys", list.items[i].name))
			output_search_add(search, buf_span(&text));
	}
	dir_list_free(&list);
	buf_free(&text);
}

static void search_stored(struct output_search *search, struct cache *cache,
			  const struct blob_ref *ref)
{
	struct blob blob;

	if (blob_open(&blob, cache, ref))
		output_search_blob(search, &blob);
	blob_close(&blob);
}

bool evidence_may_name_checkout(const struct record *record, const struct layout *layout,
				struct cache *cache)
{
	struct output_search search = { 0 };

	seek_any_checkout(&search);
	for (size_t i = 0; i < STREAM_COUNT; i++) {
		if (record->streams[i].is_blob)
			search_stored(&search, cache, &record->streams[i].blob);
		else
			output_search_bytes(&search, record->streams[i].bytes);
	}
	for (size_t i = 0; i < record->items.len; i++) {
		const struct item *item = &record->items.items[i];

		if (item->type == ITEM_LINK)
			output_search_bytes(&search, span_of(item->target));
		else if (item->type == ITEM_FILE && item->slot != layout->depfile)
			search_stored(&search, cache, &item->blob);
	}

	bool may = search.opaque || output_search_found(&search, 0, search.len) ||
		   reaches_for_root(layout, &(struct report){ 0 });

	output_search_free(&search);
	return may;
}
