/*
 * Entries in older formats, which were stored on less evidence than a run needs now.
 *
 * Their traces are gone, so they are judged by their pairs, their commands and their outputs. One
 * that is in doubt is a miss, and the run that follows replaces it.
 */
#include "trace/judge/result.h"

#include "base/mem.h"
#include "base/path.h"
#include "known/command_line.h"
#include "known/formats.h"
#include "known/paths.h"
#include "known/programs.h"
#include "store/pairs.h"
#include "trace/judge/output_search.h"

#include <ctype.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#define LARGEST_TEXT (8 * MIB)
#define END_OF_COMMAND ";"

/* Outputs that name a checkout */

static void search_stored(struct output_search *search, struct cache *cache,
			  const struct blob_ref *ref)
{
	struct blob blob;

	if (blob_open(&blob, cache, ref))
		output_search_blob(search, &blob);
	blob_close(&blob);
}

/* Whether the outputs of an entry hold anything that is sought, or could. This frees the search. */
static bool outputs_may_hold(struct output_search *search, const struct record *record,
			     const struct layout *layout, struct cache *cache)
{
	for (size_t i = 0; i < STREAM_COUNT; i++) {
		if (record->streams[i].is_blob)
			search_stored(search, cache, &record->streams[i].blob);
		else
			output_search_bytes(search, record->streams[i].bytes);
	}
	for (size_t i = 0; i < record->items.len; i++) {
		const struct item *item = &record->items.items[i];

		output_search_bytes(search, span_of(item->path));
		if (item->type == ITEM_LINK)
			output_search_bytes(search, span_of(item->target));
		else if (item->type == ITEM_FILE && item->slot != layout->depfile &&
			 !item->is_depfile)
			search_stored(search, cache, &item->blob);
	}

	const bool may = search->opaque || output_search_found(search, 0, search->len);

	output_search_free(search);
	return may;
}

/* Append the top directories that could hold a checkout, for an entry whose root is not known. */
static void list_tops(struct strvec *tops)
{
	struct dir_list list = { 0 };

	for (const char *const *folder = folders_of_checkouts; *folder; folder++)
		strvec_add(tops, *folder);
	dir_list(&list, AT_FDCWD, "/", 0);
	for (size_t i = 0; i < list.len; i++)
		if (!folder_is_system_top(list.items[i].name))
			strvec_adopt(tops, path_join("/", list.items[i].name));
	dir_list_free(&list);
}

bool result_may_name_checkout(const struct record *record, const struct layout *layout,
			      struct cache *cache)
{
	struct output_search search = { 0 };
	struct strvec tops = { 0 };

	list_tops(&tops);
	for (size_t i = 0; i < tops.len; i++)
		output_search_add(&search, span_of(tops.items[i]));
	strvec_free(&tops);
	return outputs_may_hold(&search, record, layout, cache) ||
	       result_command_defines_root(layout);
}

/* Append the spellings of an entry's root, which are the last two of its names if it has any. */
static void list_roots(const struct record *record, struct strvec *roots)
{
	const char *alias = NULL, *root = NULL;

	for (struct wire in = { .rest = record->names }; wire_more(&in);) {
		alias = root;
		root = wire_string(&in);
	}
	if (!alias) {
		list_tops(roots);
		return;
	}
	strvec_add(roots, alias);
	strvec_add(roots, root);
	strvec_sort(roots);
}

/* Whether an entry may be from another checkout, and hold its root in a form that was not sought.
 */
static bool may_hold_other_root(const struct record *record, const struct layout *layout,
				struct span manifest, struct cache *cache)
{
	struct output_search search = { 0 };
	struct strvec roots = { 0 };
	bool is_from_here = !layout->workspace.root;
	enum dep_kind kind;
	const char *path;

	for (struct wire in = { .rest = manifest }; manifest_next(&in, &kind, &path);)
		if (kind == DEP_LOCATION && strcmp(path, ".") == 0)
			is_from_here = true;
	if (is_from_here)
		return false;
	list_roots(record, &roots);
	is_from_here = record->names.len && strvec_has(&roots, layout->workspace.root);
	for (size_t i = 0; i < roots.len && !is_from_here; i++)
		output_search_add_mangled(&search, roots.items[i]);
	strvec_free(&roots);
	if (is_from_here)
		return false;
	for (struct wire in = { .rest = manifest }; manifest_next(&in, &kind, &path);)
		if (dep_kind_has_file(kind))
			output_search_bytes(&search,
					    span_of(record->names.len ? path : path_base(path)));
	/* The table of sections cannot be walked in a blob that is stored compressed. */
	output_search_add(&search, span_of(COVERAGE_SECTION));
	return outputs_may_hold(&search, record, layout, cache);
}

/* The programs of a run */

struct old_run {
	const struct workspace *workspace;
	char *project;
	struct strvec words;    /* of its command and of the project's shell scripts */
	struct strvec programs; /* the usual names of the installed ones that it may have run */
	struct strvec written;  /* the last parts of the paths that it wrote */
	struct buf runtime;     /* the name of one that it ran */
	bool has_tool, has_compiler;
	bool has_tool_script;  /* a known tool accounts for the runtime */
	bool has_other_script; /* something else may have been run by it */
	bool ran_more;         /* than compilers, shells and utilities */
};

/* Append the words of a script, inside quotes too, with END_OF_COMMAND for each operator. */
static void add_words(struct strvec *words, const char *text)
{
	while (*text) {
		const size_t len = strcspn(text, " \t\"'\\;&|()`\n");

		if (len)
			strvec_adopt(words, mem_substring(text, len));
		else if (!strchr(" \t\"'\\", *text))
			strvec_add(words, END_OF_COMMAND);
		else if (text[0] == '\\' && text[1] == '\n')
			text++;
		text += LARGER(len, 1);
	}
}

/* Whether a file is a compiled program. One that cannot be read may be. */
static bool is_compiled(const char *path)
{
	int fd = io_open(AT_FDCWD, path, O_RDONLY | O_NONBLOCK);
	char start[4];

	if (fd < 0)
		return true;

	const bool is = io_read(fd, start, sizeof start) == sizeof start &&
			memcmp(start, "\177ELF", sizeof start) == 0;

	io_close(&fd);
	return is;
}

/* Note a file that may be run and is no known program. The interpreter has a pair of its own. */
static void note_script(struct old_run *run, const char *path, bool is_own)
{
	struct strvec interpreters = { 0 };
	struct buf text = { 0 };

	if (!is_own && !strstr(path, "bin/"))
		return;
	interpreters_find(path, &interpreters);
	if (interpreters.len &&
	    !programs_is_shell(path_base(interpreters.items[interpreters.len - 1]))) {
		run->has_other_script = true;
	} else if (is_own && io_read_file(path, &text, LARGEST_TEXT)) {
		add_words(&run->words, buf_string(&text));
		strvec_add(&run->words, END_OF_COMMAND);
	}
	strvec_free(&interpreters);
	buf_free(&text);
}

static void note_known(struct old_run *run, const char *path, const char *name,
		       enum program_kind kind)
{
	strvec_add(&run->programs, name);
	if (kind == KIND_RUNTIME)
		buf_set(&run->runtime, "%s", name);
	if (kind == KIND_COMPILER)
		run->has_compiler = true;
	if (kind != KIND_TOOL)
		return;
	run->has_tool = true;
	/* These start whatever a package asks for. */
	if (words_match("npm* npx*", name))
		run->has_other_script = true;
	else if (!is_compiled(path))
		run->has_tool_script = true;
}

/* A pair does not say whether an executable was run or only read. False if it is in doubt. */
static bool note_executable(struct old_run *run, const char *path, struct buf *why)
{
	char *name = programs_usual_name(path, &(struct strvec){ 0 });
	const bool is_own = paths_is_own(run->project, path);
	const enum program_kind kind =
		is_own ? KIND_UNKNOWN : programs_classify(name, &(struct strvec){ 0 }).kind;
	/* An awk may seed itself from the clock, and an assembler of these read any variable. */
	bool ok = is_own || !words_match("*awk nasm yasm", name);

	if (kind != KIND_UNKNOWN)
		note_known(run, path, name, kind);
	else if (is_compiled(path))
		ok = false;
	else
		note_script(run, path, is_own);
	if (!ok)
		buf_set(why, "it ran %s", name);
	free(name);
	return ok;
}

static bool note_pair(struct old_run *run, struct pair pair, struct buf *why)
{
	const char *prefix = dep_kind_prefix(DEP_PATH);

	if (!span_starts(pair.name, prefix) || pair.name.len == strlen(prefix))
		return true;

	const bool is_executable = span_starts(pair.value, "executable ");
	const struct span subject = span_after(pair.name, strlen(prefix));

	if (!is_executable && !memmem(subject.data, subject.len, ".sh", 3))
		return true;

	char *local = mem_substring(subject.data, subject.len);
	char *path = workspace_absolute(run->workspace, local);
	bool ok = true;

	if (!is_executable)
		note_script(run, path, paths_is_own(run->project, path));
	else if (!words_match("*.so *.so.* *.node", path_base(path)))
		ok = note_executable(run, path, why);
	free(path);
	free(local);
	return ok;
}

static bool note_run(struct old_run *run, const struct record *record, struct span manifest,
		     struct buf *why)
{
	enum dep_kind kind;
	const char *path;
	struct pair pair;

	for (struct wire in = { .rest = record->command }; wire_more(&in);)
		add_words(&run->words, wire_string(&in));
	strvec_add(&run->words, END_OF_COMMAND);
	for (struct wire in = { .rest = manifest }; manifest_next(&in, &kind, &path);) {
		if (kind == DEP_ENVIRONMENT)
			run->ran_more = true;
		if (dep_kind_is_output(kind) || kind == DEP_EDIT)
			strvec_add(&run->written, path_base(path));
	}
	for (struct wire in = { .rest = record->pairs }; pairs_next(&in, &pair);)
		if (!note_pair(run, pair, why))
			return false;
	return true;
}

/* What the command is that starts at a word. */
static enum program_kind kind_at(const struct strvec *words, size_t at)
{
	const char *name = path_base(words->items[at]);
	struct strvec argv = { 0 };

	for (; strcmp(words->items[at], END_OF_COMMAND) != 0; at++)
		strvec_add(&argv, words->items[at]);

	struct behaviour behaviour = programs_classify(name, &argv);

	if (behaviour.kind == KIND_RUNTIME && behaviour.script)
		programs_classify_script(&behaviour, &argv);
	strvec_free(&argv);
	return behaviour.kind;
}

static enum program_kind kind_named(const char *word)
{
	return programs_classify(path_base(word), &(struct strvec){ 0 }).kind;
}

/* A script could have read the clock or drawn unseen. Only a known tool is taken not to. */
static bool runtime_ran_only_tools(const struct old_run *run, struct buf *why)
{
	bool has_tool = run->has_tool_script, has_other = run->has_other_script;

	if (!run->runtime.len)
		return true;
	for (size_t i = 0; i < run->words.len && !has_other; i++) {
		if (kind_named(run->words.items[i]) != KIND_RUNTIME)
			continue;
		if (kind_at(&run->words, i) == KIND_TOOL)
			has_tool = true;
		else
			has_other = true;
	}
	return (has_tool && !has_other) || buf_fail(why, "it ran %s", run->runtime.data);
}

/*
 * A program that the run made has no pair. It shows in that the run counted as more than a compile,
 * unless it had the name of a known one.
 */
static bool ran_nothing_it_made(const struct old_run *run, struct buf *why)
{
	bool links = false;

	for (size_t i = 0; i < run->programs.len; i++)
		if (words_match("collect2 ld ld.* lld* mold", run->programs.items[i]))
			links = true;
	if (!links)
		return true;
	if (run->ran_more && !run->has_tool)
		return buf_fail(why, "it may have run a program that it made");
	for (size_t i = 1; i < run->words.len; i++) {
		const char *word = run->words.items[i];

		if (!strchr(word, '/') || strcmp(run->words.items[i - 1], "-o") == 0)
			continue;
		if (strvec_has(&run->written, path_base(word)) && kind_named(word) != KIND_UNKNOWN)
			return buf_fail(why, "it may have run %s", word);
	}
	return true;
}

/* The arguments of a run */

static const struct misreading {
	const char *name;
	const char *words;    /* that were taken for something else, or may stand for such */
	bool only_first;      /* the others are files */
	bool must_be_in_text; /* or else its arguments are not known, and count for the worse */
} misreadings[] = {
	{ .name = "date", .words = "-[0-9]* -d-* --date=-* $*", .must_be_in_text = true },
	{ .name = "touch", .words = "-[0-9]* -d-* --date=-*" },
	{ .name = "diff", .words = "-[pF0-9]* -[!-]*[pF]* --sh* $*", .must_be_in_text = true },
	{ .name = "ar", .words = "*u* $* @*", .only_first = true },
};

static bool was_misread(const struct strvec *words, const struct misreading *row)
{
	bool is_in_text = false, is_argument = false;

	for (size_t i = 0; i < words->len; i++) {
		const char *word = words->items[i], *dash = strrchr(word, '-');

		if (is_argument && words_match(row->words, word))
			return true;
		if (row->only_first || strcmp(word, END_OF_COMMAND) == 0)
			is_argument = false;
		if (strcmp(path_base(word), row->name) == 0 ||
		    (dash && strcmp(dash + 1, row->name) == 0))
			is_in_text = is_argument = true;
	}
	return row->must_be_in_text && !is_in_text;
}

/* Whether a response file has what would have counted on the command line. */
static bool hides_options(const char *path)
{
	struct strvec words = { 0 };
	struct buf text = { 0 };
	bool hides = !io_read_file(path, &text, LARGEST_TEXT);

	words_split(buf_span(&text), &words);
	for (size_t i = 0; i < words.len; i++)
		if (words_match("*=native* -specs* --specs* @* -D*/*", words.items[i]))
			hides = true;
	strvec_free(&words);
	buf_free(&text);
	return hides;
}

static bool was_word_understood(const struct old_run *run, const char *word)
{
	/* A spec file may read any variable. */
	if (run->has_compiler && words_match("-specs* --specs*", word))
		return false;
	if (run->has_compiler && word[0] == '@' && word[1] && !isdigit((uint8_t)word[1]))
		return !hides_options(word + 1);
	/* What any tool wrote to a folder with such a name was left out as its cache. */
	if (run->has_tool && !span_starts(span_of(word), "incremental="))
		return !words_match("*debug/incremental* *release/incremental* *.cache *.cache/* "
				    "*.*_cache* *__pycache__* *.hypothesis*",
				    word);
	return true;
}

static bool arguments_were_understood(const struct old_run *run, struct buf *why)
{
	for (const struct misreading *row = misreadings; row < misreadings + COUNT(misreadings);
	     row++)
		if (strvec_has(&run->programs, row->name) && was_misread(&run->words, row))
			return buf_fail(why, "it ran %s", row->name);
	for (size_t i = 0; i < run->words.len; i++)
		if (!was_word_understood(run, run->words.items[i]))
			return buf_fail(why, "it was given %s", run->words.items[i]);
	return true;
}

bool result_old_trace_holds(const struct record *record, const struct layout *layout,
			    struct span manifest, struct cache *cache, struct buf *why)
{
	struct old_run run = { .workspace = &layout->workspace,
			       .project = paths_find_project(workspace_base(&layout->workspace)) };
	struct buf doubt = { 0 };
	bool holds = note_run(&run, record, manifest, &doubt) &&
		     runtime_ran_only_tools(&run, &doubt) && ran_nothing_it_made(&run, &doubt) &&
		     arguments_were_understood(&run, &doubt);

	if (holds && may_hold_other_root(record, layout, manifest, cache))
		holds = buf_fail(&doubt, "it may name another checkout");
	if (!holds)
		buf_set(why, "the entry is in format 2 and unconfirmed: %s", doubt.data);
	free(run.project);
	strvec_free(&run.words);
	strvec_free(&run.programs);
	strvec_free(&run.written);
	buf_free(&run.runtime);
	buf_free(&doubt);
	return holds;
}
