/* gts-cache-remote: move entries to and from a shared cache. */
#include "base/diag.h"
#include "base/hex.h"
#include "base/mem.h"
#include "base/setting.h"
#include "cache/select.h"
#include "cache/trim.h"
#include "parcel.h"
#include "run/remote.h"
#include "run/signals.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* How many entries are in hand at a time. */
enum { BATCH = 256 };

struct request {
	struct selection selection;
	const char *cache_dir;
	bool push, hints;
};

static bool read_secret(struct buf *secret)
{
	char *path = setting_path("GTS_CACHE_REMOTE_KEY_FILE");

	if (!path)
		return true;
	bool got = io_read_file(path, secret, 64 * KIB);

	while (secret->len && strchr("\r\n", secret->data[secret->len - 1]) &&
	       secret->data[secret->len - 1])
		buf_resize(secret, secret->len - 1);
	if (!got || !secret->len)
		diag("GTS_CACHE_REMOTE_KEY_FILE: %s: %s", path, got ? "is empty" : strerror(errno));
	free(path);
	return got && secret->len;
}

/* A prefix can only be looked up here, so it serves for a push alone. */
static bool resolve(const struct request *request, struct errand *errand, struct catalog *catalog,
		    const char *word, struct sha1 *id)
{
	if (hex_decode(id->bytes, sizeof id->bytes, word))
		return true;
	if (!request->push || (!catalog->cache && !catalog_open(catalog, errand->server.cache))) {
		diag("%s: %s", word,
		     request->push ? strerror(errno) : "a pull needs the whole key");
		errand->status = STATUS_TROUBLE;
		return false;
	}
	const struct catalog_entry *item = select_find(catalog, word, &errand->status);

	if (item)
		*id = item->key;
	return item != NULL;
}

static void move_all(const struct request *request, struct errand *errand,
		     const struct strvec *words)
{
	struct parcels parcels = { request->hints ? PAYLOAD_HINT : PAYLOAD_ENTRY };
	struct catalog catalog = { 0 };
	struct sha1 id;

	for (size_t i = 0; i < words->len && !errand->server.fault.len; i++) {
		if (resolve(request, errand, &catalog, words->items[i], &id))
			VEC_ADD(&parcels)->id = id;
		if (parcels.len < BATCH && i + 1 < words->len)
			continue;
		errand->server.progress = (struct progress){ i + 1 - parcels.len, words->len };
		if (request->push)
			push_entries(errand, &parcels);
		else if (request->hints)
			pull_hints(errand, &parcels);
		else
			pull_entries(errand, &parcels);
		parcels_finish(errand, &parcels, true);
		trim_keep_cap(errand->server.cache);
	}
	diag_progress_clear();
	catalog_free(&catalog);
}

/* The first push makes a remote's directory. To a mere reader, its absence is a mistake. */
static bool remote_exists(const struct request *request, struct server *server)
{
	struct buf why = { 0 };
	struct remote remote;

	remote_configure(&remote, &why);
	buf_free(&why);
	return server->http || request->push || remote.writes || !server->base.len ||
	       access(server->base.data, F_OK) == 0 || server_fail(server, "%s", strerror(errno));
}

static enum status run_errand(const struct request *request, struct errand *errand, char **operands)
{
	struct cache cache = CACHE_NONE;
	struct strvec words = { 0 };
	bool ready = select_words(&request->selection, operands, &words) &&
		     read_secret(&errand->secret) &&
		     cache_start(&cache, request->cache_dir, CACHE_WRITE) &&
		     server_open(&errand->server, &cache) &&
		     remote_exists(request, &errand->server);

	signals_init();
	if (ready)
		move_all(request, errand, &words);
	if (ready && words.len)
		remote_mark(&cache, errand->server.silent);
	if (errand->server.fault.len)
		diag("%s", errand->server.fault.data);
	enum status status = ready && !errand->server.fault.len ? errand->status : STATUS_TROUBLE;

	server_close(&errand->server);
	buf_free(&errand->secret);
	cache_close(&cache);
	strvec_free(&words);
	return status;
}

static bool parse_verb(struct cli *cli, struct request *request)
{
	const char *verb = *cli->operands;

	if (!verb || (strcmp(verb, "push") != 0 && strcmp(verb, "pull") != 0))
		return cli_refuse(cli, "%s%sexpected push or pull (try --help)", verb ? verb : "",
				  verb ? ": " : "");
	request->push = strcmp(verb, "push") == 0;
	if (!cli_parse_more(cli, cli->operands + 1))
		return false;
	if (request->push && request->hints)
		return cli_refuse(cli, "--hints: is for pull; a push takes an entry's hints along");
	return *cli->operands || cli_refuse(cli, "%s: no key (try --help)", verb);
}

int main(int argc, char **argv)
{
	struct cli cli = { "gts-cache-remote", "[options] push|pull KEY... | -", STATUS_TROUBLE };
	struct request request = { SELECT_ALL };
	struct errand errand = { 0 };
	const struct opt opts[] = {
		{ 'f', "force", NULL, "move even what is there already", .flag = &errand.force },
		{ 'q', "quiet", NULL, "do not name the keys that the remote lacks",
		  .flag = &errand.quiet },
		{ 0, "hints", NULL, "pull hints, not entries", .flag = &request.hints },
		cache_dir_option(&request.cache_dir),
	};

	(void)argc;
	select_key_options(&cli, &request.selection);
	cli_add(&cli, opts, COUNT(opts));
	if (cli_parse(&cli, argv) && parse_verb(&cli, &request))
		cli.status = (int)run_errand(&request, &errand, cli.operands);
	return cli_finish(&cli);
}
