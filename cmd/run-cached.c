/* run-cached: run a command through the cache. */
#include "base/clock.h"
#include "base/diag.h"
#include "base/signals.h"
#include "run/run.h"
#include "store/zip.h"
#include "why/why.h"

#include <stdlib.h>
#include <string.h>

struct request {
	struct run_observer observer;
	struct run_options run;
	const char *cache_dir, *statuses, *restore;
	bool clear_cache, read_only, probe, warm, compress, local, verbose, why;
	bool disproved; /* by the audit */
};

static void storing_options(struct cli *cli, struct request *request)
{
	struct run_options *run = &request->run;
	const struct opt opts[] = {
		{ .letter = 'o',
		  .name = "output",
		  .value = "FILE",
		  .help = "write standard output to FILE",
		  .heading = "What is stored, and how it comes back",
		  .text = &run->output,
		  .is_path = true },
		{ .name = "keep", .help = "with -o, keep an entry too", .flag = &run->keep },
		{ .name = "cache-status",
		  .value = "LIST",
		  .help = "store these statuses, or any",
		  .text = &request->statuses },
		{ .name = "finish", .help = "run on if the reader leaves", .flag = &run->finish },
		{ .name = "only-builds",
		  .help = "store only what makes files and removes none",
		  .flag = &run->only_builds },
		{ .name = "restore",
		  .value = "MODE",
		  .help = "copy, hardlink or auto",
		  .text = &request->restore },
		{ .name = "exact",
		  .help = "remove strays from produced directories",
		  .flag = &run->restore.exact },
		{ .letter = 'z',
		  .name = "compress",
		  .help = "compress new blobs",
		  .flag = &request->compress },
	};

	cli_add(cli, opts, COUNT(opts));
}

static void add_options(struct cli *cli, struct request *request)
{
	struct run_options *run = &request->run;
	const struct opt opts[] = {
		{ .name = "no-cache",
		  .help = "just run the command",
		  .heading = "Using the cache",
		  .flag = &run->verbatim },
		{ .letter = 'f',
		  .name = "force",
		  .help = "run it, and replace the entry",
		  .flag = &run->force },
		{ .name = "clear-cache",
		  .help = "empty the cache first",
		  .flag = &request->clear_cache },
		{ .name = "read-only",
		  .help = "replay, but write nothing to the cache",
		  .flag = &request->read_only },
		{ .name = "probe",
		  .help = "only tell by the status if it would hit",
		  .flag = &request->probe },
		{ .letter = 't',
		  .name = "ttl",
		  .value = "D",
		  .help = "do not use a result older than D",
		  .duration = &run->ttl },
		{ .name = "trust",
		  .help = "with --trace, need no second run to agree",
		  .flag = &run->trust },
		{ .name = "stale",
		  .value = "D",
		  .help = "refresh a result older than D afterwards",
		  .duration = &run->stale },
		{ .name = "warm",
		  .help = "refresh in the background, and return",
		  .flag = &request->warm },
		{ .name = "local", .help = "do not use the shared cache", .flag = &request->local },
		{ .letter = 'v',
		  .name = "verbose",
		  .help = "say whether it hit",
		  .heading = "Seeing what it does",
		  .flag = &request->verbose },
		{ .name = "why", .help = "say what made it miss", .flag = &request->why },
		{ .name = "audit",
		  .help = "in place of a hit, run it and compare",
		  .flag = &run->audit },
		cache_dir_option(&request->cache_dir),
	};

	key_input_options(cli, &run->key);
	key_options(cli, &run->key);
	storing_options(cli, request);
	cli_add(cli, opts, COUNT(opts));
}

static bool parse_statuses(const char *text, bool statuses[256])
{
	bool any = strcmp(text, "any") == 0;

	memset(statuses, any, 256 * sizeof *statuses);
	for (char *end; !any; text = end + 1) {
		unsigned long status = strtoul(text, &end, 10);

		if (*text < '0' || *text > '9' || status > 255 || (*end && *end != ','))
			return false;
		statuses[status] = true;
		if (!*end)
			break;
	}
	return true;
}

static bool options_agree(struct cli *cli, const struct request *request)
{
	const struct run_options *run = &request->run;
	const struct {
		bool both;
		const char *names;
	} conflicts[] = {
		{ .both = request->probe && run->force, .names = "--probe and --force" },
		{ .both = request->probe && request->warm, .names = "--probe and --warm" },
		{ .both = request->probe && request->clear_cache,
		  .names = "--probe and --clear-cache" },
		{ .both = request->read_only && request->warm, .names = "--read-only and --warm" },
		{ .both = request->read_only && request->clear_cache,
		  .names = "--read-only and --clear-cache" },
		{ .both = run->audit &&
			  (request->probe || request->warm || request->read_only || run->force),
		  .names = "--audit and --probe, --warm, --read-only or --force" },
		{ .both = request->warm && run->output, .names = "--warm and --output" },
	};

	for (size_t i = 0; i < COUNT(conflicts); i++)
		if (conflicts[i].both)
			return cli_refuse(cli, "%s: cannot be used together", conflicts[i].names);
	if (run->key.argv.len)
		return true;
	if (request->clear_cache)
		return true;
	return cli_refuse(cli, "no command (try --help)");
}

static bool configure(struct cli *cli, struct request *request, struct cache *cache)
{
	struct run_options *run = &request->run;
	struct buf why = { 0 };
	bool ok = cache_configure(cache, request->cache_dir, &why) &&
		  options_configure(run, request->restore, &why);

	if (ok && request->statuses && !parse_statuses(request->statuses, run->statuses))
		ok = buf_fail(&why, "--cache-status: '%s' is not a list such as 0,1, or any",
			      request->statuses);
	if (ok && request->compress && !zip_available())
		ok = buf_fail(&why, "--compress: this build lacks libzstd");
	if (!ok)
		cli_refuse(cli, "%s", why.data);
	buf_free(&why);
	if (request->probe)
		run->mode = RUN_PROBE;
	else if (request->warm)
		run->mode = RUN_WARM;
	if (request->compress)
		cache->compress = true;
	if (request->local)
		run->remote = (struct remote){ 0 };
	if (run->output && strcmp(run->output, "-") == 0)
		run->output = NULL;
	if (!ok)
		return false;
	if (!key_spec_finish(&run->key, cli))
		return false;
	return options_agree(cli, request);
}

/* What became of a miss. The reason, if there is one, follows it. */
static const char *outcome_of_miss(const struct run_summary *run)
{
	if (run->task->options->mode == RUN_PROBE)
		return "not run";
	return *run->reason ? "not stored: " : "stored";
}

static void print_verdict(const struct run_summary *run)
{
	struct gts_hex key = gts_sum_hex(run->entry_key->id.key);

	if (run->verdict == VERDICT_UNCACHED)
		diag("uncached (%s)", run->reason);
	else if (run->verdict == VERDICT_CONFIRMED)
		diag("audit %s (the same)", key.text);
	else if (run->verdict == VERDICT_MISS)
		diag("miss %s (%s%s%s%s)", key.text, run->refusal, *run->refusal ? "; " : "",
		     outcome_of_miss(run), run->reason);
	else if (verdict_is_hit(run->verdict))
		diag("%s %s (saved %s%s)", run->verdict == VERDICT_HIT ? "hit" : "restore",
		     key.text, units_duration(run->saved).text, run->from_remote ? ", remote" : "");
}

static void explain(struct run_observer *observer, const struct run_summary *run)
{
	struct request *request = (struct request *)observer;

	request->disproved = run->verdict == VERDICT_DISPROVED;
	if (request->disproved)
		diag("audit: %s; the entry is dropped", run->reason);

	if (request->verbose && !request->why)
		why_name_missing(run, &(struct strvec){ 0 });
	if (request->verbose)
		print_verdict(run);
	if (request->why)
		why_explain(run);
}

int main(int argc, char **argv)
{
	struct cli cli = {
		.name = "run-cached",
		.usage = "[options] COMMAND [ARG...]",
		.about = "Run a command, or replay what it did before if nothing has changed.",
		.examples = "run-cached --trace cc -c main.c\n"
			    "sort words | run-cached -v xz -9 >words.xz\n",
		.trouble = RUN_TROUBLE
	};
	struct request request = { .observer.ended = explain, .run = options_default() };
	struct cache cache = CACHE_NONE;
	struct ending ending = { 0 };

	(void)argc;
	add_options(&cli, &request);
	if (cli_parse(&cli, argv) && configure(&cli, &request, &cache)) {
		enum cache_use use = request.read_only || request.probe ? CACHE_READ : CACHE_WRITE;

		signals_init();
		options_open_cache(&request.run, &cache, use, request.clear_cache);
		if (request.run.key.argv.len)
			ending = run_command(&request.run, &cache, &request.observer);
		cli.status =
			request.disproved && !ending.status ? RUN_TROUBLE : child_conclude(ending);
	}
	cache_close(&cache);
	key_spec_free(&request.run.key);
	return cli_finish(&cli);
}
