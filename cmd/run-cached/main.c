/* run-cached: run a command through the cache. */
#include "base/diag.h"
#include "base/units.h"
#include "cache/zip.h"
#include "run/lookup.h"
#include "run/refresh.h"
#include "run/run.h"
#include "run/signals.h"
#include "why.h"

#include <stdlib.h>
#include <string.h>

struct request {
	struct run_options run;
	const char *cache_dir, *statuses, *restore;
	bool clear_cache, read_only, warm, compress, local, verbose, why;
};

static void add_options(struct cli *cli, struct request *request)
{
	struct run_options *run = &request->run;
	const struct opt opts[] = {
		{ 'o', "output", "FILE", "write standard output to FILE", .text = &run->output,
		  .is_path = true },
		{ 0, "keep", NULL, "with -o, keep an entry too", .flag = &run->keep },
		{ 0, "no-cache", NULL, "just run the command", .flag = &run->verbatim },
		{ 'f', "force", NULL, "run it, and replace the entry", .flag = &run->force },
		{ 0, "clear-cache", NULL, "empty the cache first", .flag = &request->clear_cache },
		{ 0, "read-only", NULL, "replay, but write nothing to the cache",
		  .flag = &request->read_only },
		{ 0, "probe", NULL, "only tell by the status if it would hit",
		  .flag = &run->probe },
		{ 't', "ttl", "D", "do not use a result older than D", .duration = &run->ttl },
		{ 0, "stale", "D", "refresh a result older than D afterwards",
		  .duration = &run->stale },
		{ 0, "warm", NULL, "refresh in the background, and return",
		  .flag = &request->warm },
		{ 0, "cache-status", "LIST", "store these statuses, or any",
		  .text = &request->statuses },
		{ 0, "finish", NULL, "run on if the reader leaves", .flag = &run->finish },
		{ 0, "only-builds", NULL, "store only what makes files and removes none",
		  .flag = &run->only_builds },
		{ 0, "restore", "MODE", "copy, hardlink or auto", .text = &request->restore },
		{ 0, "exact", NULL, "remove strays from produced directories",
		  .flag = &run->restore.exact },
		{ 'z', "compress", NULL, "compress new blobs", .flag = &request->compress },
		{ 0, "local", NULL, "do not use the shared cache", .flag = &request->local },
		{ 'v', "verbose", NULL, "say whether it hit", .flag = &request->verbose },
		{ 0, "why", NULL, "say what made it miss", .flag = &request->why },
		cache_dir_option(&request->cache_dir),
	};

	key_input_options(cli, &run->key);
	key_options(cli, &run->key);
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
		{ run->probe && run->force, "--probe and --force" },
		{ run->probe && request->warm, "--probe and --warm" },
		{ run->probe && request->clear_cache, "--probe and --clear-cache" },
		{ request->read_only && request->warm, "--read-only and --warm" },
		{ request->read_only && request->clear_cache, "--read-only and --clear-cache" },
		{ request->warm && run->output, "--warm and --output" },
	};

	for (size_t i = 0; i < COUNT(conflicts); i++)
		if (conflicts[i].both)
			return cli_refuse(cli, "%s: cannot be used together", conflicts[i].names);
	return run->key.argv.len || request->clear_cache ||
	       cli_refuse(cli, "no command (try --help)");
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
	cache->compress |= request->compress;
	if (request->local)
		run->remote = (struct remote){ 0 };
	if (run->output && strcmp(run->output, "-") == 0)
		run->output = NULL;
	return ok && key_spec_finish(&run->key, cli) && options_agree(cli, request);
}

static void print_verdict(const struct run *run)
{
	const char *refusal = buf_string(&run->refusal), *reason = buf_string(&run->reason);
	const char *fate = run->options->probe ? "not run" : *reason ? "not stored: " : "stored";
	struct sha_hex key = sha1_hex(run->id.key);

	if (run->verdict == VERDICT_UNCACHED)
		diag("uncached (%s)", reason);
	else if (run->verdict == VERDICT_MISS)
		diag("miss %s (%s%s%s%s)", key.text, refusal, *refusal ? "; " : "", fate, reason);
	else if (run->verdict == VERDICT_HIT || run->verdict == VERDICT_RESTORE)
		diag("%s %s (saved %s%s)", run->verdict == VERDICT_HIT ? "hit" : "restore",
		     key.text, units_duration(run->entry.record.duration).text,
		     run->from_remote ? ", remote" : "");
}

/* Only look, with status 1 for a miss. */
static void probe(struct run *run)
{
	if (run->verdict == VERDICT_OPEN && lookup(run, false))
		run->verdict = run->plan.repairs ? VERDICT_RESTORE : VERDICT_HIT;
	else if (!run->done)
		run->ending.status = 1;
	if (run->verdict == VERDICT_OPEN)
		run->verdict = VERDICT_MISS;
	run->done = true;
}

static void warm(struct run *run)
{
	if (run->verdict == VERDICT_OPEN)
		refresh(run);
	run->done = true;
}

static struct ending run_command(const struct request *request, struct cache *cache)
{
	struct run run;

	run_begin(&run, &request->run, cache);
	if (request->run.probe)
		probe(&run);
	else if (request->warm)
		warm(&run);
	else if (!run_replay(&run))
		run_build(&run);
	if (request->verbose && !request->why)
		why_name_missing(&run, &(struct strvec){ 0 });
	if (request->verbose)
		print_verdict(&run);
	if (request->why)
		why_explain(&run);
	run_exec(&run);
	run_end(&run);
	return run.ending;
}

int main(int argc, char **argv)
{
	struct cli cli = { "run-cached", "[options] COMMAND [ARG...]", RUN_TROUBLE };
	struct request request = { options_default() };
	struct cache cache = CACHE_NONE;
	struct ending ending = { 0 };

	(void)argc;
	add_options(&cli, &request);
	if (cli_parse(&cli, argv) && configure(&cli, &request, &cache)) {
		enum cache_use use =
			request.read_only || request.run.probe ? CACHE_READ : CACHE_WRITE;

		signals_init();
		options_open_cache(&request.run, &cache, use, request.clear_cache);
		if (request.run.key.argv.len)
			ending = run_command(&request, &cache);
		cli.status = child_conclude(ending);
	}
	cache_close(&cache);
	key_spec_free(&request.run.key);
	return cli_finish(&cli);
}
