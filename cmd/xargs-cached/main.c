/*
 * xargs-cached: run a tool on only those files that it has not yet handled.
 *
 * This file reads the options and the list. With --each, each.c then makes an ordinary cached run
 * of every file. Otherwise the tool is a checker or a fixer, and only its passes are kept.
 *
 * A pass says that a file, by its name and content, satisfied the tool in a context: a list of
 * dependencies. The context of a traced tool is all else that its batch read, as batch_inputs.c
 * works it out. That of an untraced tool is empty. passes.c keeps a tool's passes in one entry, in
 * the encoding of pass_table.c, and pass_notes.c keeps what has failed beside it.
 *
 * In a check, triage.c sets aside the files that have a pass whose context still holds. batch.c
 * divides the rest, and check.c runs the batches and records the results. For both ways of
 * working, template.c makes the command lines and job.c starts the processes.
 *
 * A trace cannot tell for whose sake a file of the batch was read. So a pass rests on its whole
 * batch, unless the tool is known to take each file alone, or shows that it does: batch.c puts
 * files that name each other into different batches, and check.c sees whether the tool crosses
 * over.
 */
#include "base/diag.h"
#include "base/dir.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/parallel.h"
#include "base/path.h"
#include "base/program.h"
#include "base/setting.h"
#include "base/signals.h"
#include "store/lock.h"
#include "store/note.h"
#include "store/trim.h"
#include "xargs.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_PROCS = 256 };

static void tool_options(struct cli *cli, struct request *request)
{
	struct run_options *run = &request->run;
	const struct opt opts[] = {
		{ .letter = '0',
		  .name = "null",
		  .help = "the names end with NULs",
		  .heading = "As for xargs",
		  .flag = &request->nul },
		{ .letter = 'n',
		  .name = "max-args",
		  .value = "N",
		  .help = "give the tool at most N files at a time",
		  .count = &request->max_args },
		{ .letter = 'P',
		  .name = "max-procs",
		  .value = "N",
		  .help = "run N at once; 0 is one for each core",
		  .count = &request->procs },
		{ .letter = 'r',
		  .name = "no-run-if-empty",
		  .help = "as with xargs; this is always so",
		  .flag = &request->never_empty },
		{ .name = "fix",
		  .help = "the tool rewrites the files",
		  .heading = "What kind of tool it is",
		  .flag = &request->fix },
		{ .name = "each", .help = "cache one run for each file", .flag = &request->each },
		{ .name = "no-trace",
		  .help = "do not trace what else the tool reads",
		  .flag = &request->no_trace },
		{ .name = "only-silent",
		  .help = "pass only files about which it prints nothing",
		  .flag = &request->only_silent },
		{ .name = "as-input",
		  .help = "with --each, feed the file on stdin",
		  .flag = &request->as_input },
		{ .letter = 't',
		  .name = "ttl",
		  .value = "D",
		  .help = "use no pass or result older than D",
		  .duration = &run->ttl },
		{ .name = "restore",
		  .value = "MODE",
		  .help = "with --each: copy, hardlink or auto",
		  .text = &request->restore },
	};

	cli_add(cli, opts, COUNT(opts));
}

static void add_options(struct cli *cli, struct request *request)
{
	struct run_options *run = &request->run;
	const struct opt opts[] = {
		{ .name = "local",
		  .help = "do not use the shared cache",
		  .heading = "Using the cache",
		  .flag = &request->local },
		{ .letter = 'f',
		  .name = "force",
		  .help = "run on every file, and record afresh",
		  .flag = &run->force },
		{ .name = "no-cache",
		  .help = "run on every file, and record nothing",
		  .flag = &run->verbatim },
		{ .name = "clear-cache",
		  .help = "empty the cache first",
		  .flag = &request->clear_cache },
		{ .letter = 'v',
		  .name = "verbose",
		  .help = "end with the counts of hits and misses",
		  .heading = "Seeing what it does",
		  .flag = &request->verbose },
		{ .name = "why",
		  .help = "say what sent files back to the tool",
		  .flag = &request->why },
		{ .name = "audit",
		  .help = "run it on what has passed too, and compare",
		  .flag = &run->audit },
		cache_dir_option(&request->cache_dir),
	};

	tool_options(cli, request);
	cli_add(cli, opts, COUNT(opts));
	key_options(cli, &run->key);
}

static bool options_agree(struct cli *cli, const struct request *request)
{
	const struct key_spec *spec = &request->run.key;
	const struct {
		bool given;
		const char *name;
	} for_each[] = {
		{ .given = request->as_input, .name = "--as-input" },
		{ .given = spec->produces.len > 0, .name = "--produces" },
		{ .given = spec->depfile != NULL, .name = "--depfile" },
		{ .given = spec->trace, .name = spec->try_trace ? "--try-trace" : "--trace" },
		{ .given = spec->tty, .name = "--tty" },
		{ .given = spec->ignore_names, .name = "--ignore-names" },
		{ .given = request->restore != NULL, .name = "--restore" },
		{ .given = !template_takes_batches(spec), .name = "{.}, or {} as part of a word," },
		{ .given = template_uses(&spec->depends, PLACE_PATH) ||
			   template_uses(&spec->depends, PLACE_STEM),
		  .name = "{} in --depends" },
	};

	if (!spec->argv.len)
		return cli_refuse(cli, "no command (try --help)");
	for (size_t i = 0; !request->each && i < COUNT(for_each); i++)
		if (for_each[i].given)
			return cli_refuse(cli, "%s needs --each", for_each[i].name);
	if (request->each && request->fix)
		return cli_refuse(cli,
				  "--each and --fix: cannot be used together (try --each -p {})");
	if (request->each && request->only_silent)
		return cli_refuse(cli, "--each and --only-silent: cannot be used together; --each "
				       "replays what is printed");
	if (request->run.audit && request->run.force)
		return cli_refuse(cli, "--audit and --force: cannot be used together");
	if (spec->trace && request->no_trace)
		return cli_refuse(cli, "--trace and --no-trace: cannot be used together");
	if (request->each && request->max_args > 1)
		return cli_refuse(cli, "--each and --max-args: cannot be used together");
	if (request->procs > MOST_PROCS)
		return cli_refuse(cli, "--max-procs: at most %d", MOST_PROCS);
	return true;
}

static bool read_list(struct request *request, struct buf *why)
{
	if (isatty(STDIN_FILENO))
		diag("reading file names from the terminal; end with Ctrl-D, or pipe in a list as "
		     "from git ls-files");
	return list_read("-", request->nul ? LIST_NULS : LIST_LINES, &request->paths, why);
}

static bool read_settings_and_list(struct request *request, struct buf *why)
{
	if (!cache_configure(&request->cache, request->cache_dir, why))
		return false;
	if (!options_configure(&request->run, request->restore, why))
		return false;
	if (request->local)
		request->run.remote = (struct remote){ 0 };
	if (!request->procs)
		request->procs = SMALLER(parallel_cores(), MOST_PROCS);
	return read_list(request, why);
}

static bool configure(struct cli *cli, struct request *request)
{
	struct buf why = { 0 };

	if (!key_spec_finish(&request->run.key, cli) || !options_agree(cli, request))
		return false;

	bool ok = read_settings_and_list(request, &why);

	if (!ok)
		cli_refuse(cli, "%s", why.data);
	buf_free(&why);
	return ok;
}

/* What {cache} stands for: a folder that belongs to one tool in one project. */
struct tool_folder {
	char *path;    /* absolute */
	int hold;      /* keeps eviction away; -1 for a folder that is only temporary */
	uint64_t size; /* when it was opened */
};

static bool open_in_cache(struct tool_folder *folder, struct cache *cache, const char *name)
{
	int tools = cache_make_folder(cache, FOLDER_TOOLS);

	if (tools >= 0 && cache_make_dir(cache, tools, name))
		folder->hold = io_open(tools, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
	bool held = folder->hold >= 0 && lock_file(folder->hold, LOCK_SH, SECOND) &&
		    futimens(folder->hold, NULL) == 0;
	char *path = held ? side_files_tool_path(cache, name) : NULL;

	folder->path = path ? realpath(path, NULL) : NULL;
	if (folder->path)
		folder->size = side_files_tree_size(folder->path);
	else
		io_close(&folder->hold);
	free(path);
	return folder->path != NULL;
}

/* Make the folder for a tool in the cache. With no cache, or no room in it, make one for now. */
static bool tool_folder_open(struct tool_folder *folder, struct cache *cache, const char *project,
			     const char *tool)
{
	struct buf subject = { 0 };

	*folder = (struct tool_folder){ .hold = -1 };
	wire_put_string(&subject, project);
	wire_put_string(&subject, tool);
	struct gts_hex name = gts_sum_hex(note_id("tool", buf_span(&subject)));

	buf_free(&subject);
	if (open_in_cache(folder, cache, name.text))
		return true;
	folder->path = path_join(setting_text("TMPDIR") ? setting_text("TMPDIR") : "/tmp",
				 "xargs-cached.XXXXXX");
	if (mkdtemp(folder->path))
		return true;
	free(folder->path);
	folder->path = NULL;
	return false;
}

/* Count what the tool has added, or remove a temporary folder. Safe if path is NULL. */
static void tool_folder_close(struct tool_folder *folder, struct cache *cache)
{
	if (folder->path && folder->hold >= 0) {
		uint64_t size = side_files_tree_size(folder->path);

		cache->grown += size - SMALLER(size, folder->size);
		io_close(&folder->hold);
	} else if (folder->path) {
		walk_remove(folder->path);
	}
	free(folder->path);
}

static void handle_files(struct request *request, struct outcome *outcome)
{
	const struct strvec *argv = &request->run.key.argv;
	struct tool_folder folder = { 0 };

	if (!(request->each && strchr(argv->items[0], '{')) &&
	    !(request->program = program_find(argv->items[0]))) {
		diag_errno(argv->items[0]);
		outcome->ending.status = program_failure_status(errno);
	} else if (!(request->project = user_project())) {
		outcome_fail(outcome, "working directory");
	} else if (template_uses(argv, PLACE_CACHE) &&
		   !tool_folder_open(&folder, &request->cache, request->project,
				     template_tool_name(&request->run.key))) {
		outcome_fail(outcome, "{cache}");
	} else {
		request->tool_folder = folder.path;
		if (request->each)
			run_each(request, outcome);
		else
			check_files(request, outcome);
	}
	signals_unwatch();
	tool_folder_close(&folder, &request->cache);
	trim_keep_cap(&request->cache);
	free(request->program);
	free(request->project);
}

static int run_request(struct request *request)
{
	struct outcome outcome = { 0 };

	signals_init();
	options_open_cache(&request->run, &request->cache, CACHE_WRITE, request->clear_cache);
	if (!request->as_input && template_script_is_blind(&request->run.key))
		diag("--script: has neither {} nor \"$@\", so it is given no file");
	if (request->paths.len)
		handle_files(request, &outcome);
	diag_progress_clear();
	strvec_sort(&outcome.missing);
	for (size_t i = 0; i < outcome.missing.len; i++)
		diag("%s: a dependency that does not exist", outcome.missing.items[i]);
	strvec_free(&outcome.missing);
	if (request->verbose)
		fprintf(stderr, "cache: %zu hit / %zu miss\n", outcome.hits, outcome.misses);
	if (outcome.disproved && !outcome.ending.status)
		outcome.ending.status = XARGS_DISPROVED;
	if (signals_caught())
		outcome.ending = (struct ending){ .status = 128 + signals_caught(),
						  .signal = signals_caught() };
	return child_conclude(outcome.ending);
}

int main(int argc, char **argv)
{
	struct cli cli = {
		.name = "xargs-cached",
		.usage = "[options] COMMAND [ARG...] <LIST",
		.about = "Give a tool only those files of a list that it has not yet passed.",
		.examples = "git ls-files '*.sh' | xargs-cached shellcheck -x\n"
			    "git ls-files '*.c' | xargs-cached --fix clang-format -i\n",
		.trouble = XARGS_TROUBLE
	};
	struct request request = { .run = options_default(), .procs = 1, .cache = CACHE_NONE };

	(void)argc;
	add_options(&cli, &request);
	if (cli_parse(&cli, argv) && configure(&cli, &request))
		cli.status = run_request(&request);
	strvec_free(&request.paths);
	cache_close(&request.cache);
	key_spec_free(&request.run.key);
	return cli_finish(&cli);
}
