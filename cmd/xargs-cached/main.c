/* xargs-cached: run a tool on only those files that it has not yet handled. */
#include "base/diag.h"
#include "base/parallel.h"
#include "base/program.h"
#include "base/setting.h"
#include "base/signals.h"
#include "project.h"
#include "request.h"
#include "store/trim.h"
#include "template.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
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
		  .help = "with --each, use no result older than D",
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
		{ .given = request->run.ttl != FOREVER, .name = "--ttl" },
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
	return request->procs <= MOST_PROCS ||
	       cli_refuse(cli, "--max-procs: at most %d", MOST_PROCS);
}

static bool read_list(struct request *request, struct buf *why)
{
	if (isatty(STDIN_FILENO))
		diag("reading file names from the terminal; end with Ctrl-D, or pipe in a list as "
		     "from git ls-files");
	return list_read("-", request->nul ? LIST_NULS : LIST_LINES, &request->paths, why);
}

static bool configure(struct cli *cli, struct request *request)
{
	struct buf why = { 0 };
	bool ok = key_spec_finish(&request->run.key, cli) && options_agree(cli, request) &&
		  ((cache_configure(&request->cache, request->cache_dir, &why) &&
		    options_configure(&request->run, request->restore, &why) &&
		    read_list(request, &why)) ||
		   cli_refuse(cli, "%s", why.data));

	buf_free(&why);
	if (request->local)
		request->run.remote = (struct remote){ 0 };
	if (!request->procs)
		request->procs = parallel_cores();
	request->procs = SMALLER(request->procs, MOST_PROCS);
	return ok;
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
		(request->each ? run_each : check_files)(request, outcome);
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
