/* hash-key: print a key; run and store nothing. */
#include "base/diag.h"
#include "run/lookup.h"
#include "stdin/stdin.h"
#include "store/pairs.h"

#include <errno.h>
#include <string.h>

struct request {
	struct run_options run;
	const char *cache_dir, *data;
	bool sums, explain;
};

static void print_key(const struct request *request, const struct gts_id *id, struct span pairs)
{
	struct buf line = { 0 };

	buf_add_string(&line, gts_sum_hex(id->key).text);
	if (request->sums)
		buf_format(&line, " %s %s", gts_sum_hex(id->input_sum).text,
			   gts_sum_hex(id->data_sum).text);
	if (!request->explain || request->sums)
		cli_print(&line);
	buf_resize(&line, 0);
	if (request->explain && request->data)
		buf_add_string(&line, request->data);
	else if (request->explain)
		pairs_json(&line, pairs);
	if (request->explain)
		cli_print(&line);
	buf_free(&line);
}

static bool sum_input(struct input *input, struct cache *cache)
{
	struct spool spool = SPOOL_NONE;

	if (input->kind == INPUT_FILE)
		return input_sum_file(input, cache) || diag_errno("input");
	spool.discard = true;
	if (input->kind == INPUT_STREAM)
		spool_fill(&spool, input, cache, FOREVER, UINT64_MAX);
	else
		errno = ENOTSUP;
	spool_free(&spool);
	return input->whole || diag_errno("input");
}

static bool key_data(const struct request *request, struct cache *cache)
{
	const struct key_spec *spec = &request->run.key;
	struct buf pairs = { 0 }, why = { 0 };
	struct input input;
	bool ok = input_open(&input, spec, &why);

	if (!ok)
		diag("%s", why.data);
	for (size_t i = 0; i < spec->pairs.len; i++)
		key_add_setting(&pairs, "", spec->pairs.items[i]);
	if (ok)
		ok = sum_input(&input, cache);

	struct gts_id id = sum_id(input.id.sum, request->data ? sum_of(span_of(request->data))
							      : pairs_sum(buf_span(&pairs)));

	if (ok)
		print_key(request, &id, buf_span(&pairs));
	input_close(&input);
	buf_free(&pairs);
	buf_free(&why);
	return ok;
}

static bool print_key_of_lookup(const struct request *request, struct lookup *lookup)
{
	if (lookup_find_program(lookup) != 0)
		return false;
	lookup_start(lookup);
	if (!lookup->keyed || !lookup_find_key(lookup)) {
		diag("%s", buf_string(&lookup->reason));
		return false;
	}
	print_key(request, &lookup->match.key.id, buf_span(&lookup->match.key.pairs));
	return true;
}

static bool key_command(const struct request *request, struct cache *cache)
{
	struct lookup lookup;
	bool ok = lookup_open(&lookup, &request->run, cache);

	if (ok)
		ok = print_key_of_lookup(request, &lookup);
	lookup_close(&lookup);
	return ok;
}

static bool options_agree(struct cli *cli, const struct request *request)
{
	const struct key_spec *spec = &request->run.key;
	bool about_a_command = spec->depends.len || spec->depends_from.len || spec->excludes.len ||
			       spec->modtimes.len || spec->produces.len || spec->env.len ||
			       spec->depfile || spec->tool_version || spec->root || spec->tty ||
			       spec->trace;

	if (request->data && (spec->argv.len || spec->pairs.len))
		return cli_refuse(cli, "--data: is all the data, so it excludes %s",
				  spec->argv.len ? "a command" : "--key");
	if (spec->argv.len)
		return true;
	if (!about_a_command)
		return true;
	return cli_refuse(cli, "no command: without one the data are --key or --data alone");
}

static bool print_wanted_key(struct request *request)
{
	struct cache cache;
	struct buf why = { 0 };
	bool ok = cache_configure(&cache, request->cache_dir, &why);

	if (!ok)
		diag("%s", why.data);
	/* The cache only spares reading and tells of earlier runs: we can do without it. */
	if (ok)
		cache_open(&cache, CACHE_READ, &why);
	request->run.mode = RUN_PROBE;
	memset(request->run.statuses, true, sizeof request->run.statuses);
	if (ok && request->run.key.argv.len)
		ok = key_command(request, &cache);
	else if (ok)
		ok = key_data(request, &cache);
	cache_close(&cache);
	buf_free(&why);
	return ok;
}

int main(int argc, char **argv)
{
	struct cli cli = { .name = "hash-key",
			   .usage = "[options] [COMMAND [ARG...]]",
			   .about = "Print the key that run-cached would use for a command.",
			   .examples = "hash-key --explain sort words\n",
			   .trouble = STATUS_TROUBLE };
	struct request request = { .run = options_default() };
	const struct opt opts[] = {
		{ .name = "data",
		  .value = "TEXT",
		  .help = "with no command, the data are TEXT",
		  .text = &request.data },
		{ .name = "sums",
		  .help = "print the input sum and data sum too",
		  .flag = &request.sums },
		{ .name = "explain", .help = "print the pairs", .flag = &request.explain },
		cache_dir_option(&request.cache_dir),
	};

	(void)argc;
	key_input_options(&cli, &request.run.key);
	key_options(&cli, &request.run.key);
	cli_add(&cli, opts, COUNT(opts));
	if (cli_parse(&cli, argv) && key_spec_finish(&request.run.key, &cli) &&
	    options_agree(&cli, &request))
		cli.status = print_wanted_key(&request) ? STATUS_OK : STATUS_TROUBLE;
	key_spec_free(&request.run.key);
	return cli_finish(&cli);
}
