/*
 * gts-cache-remote: move entries to and from a shared cache. No other command speaks to a server.
 *
 * This file turns the operands into batches of keys. pull.c and push.c decide what must move for a
 * batch, and in which order. payload.c gets and puts the entries and hints themselves, each with
 * the record of action.c that leads to it.
 *
 * All of that comes down to lists of transfers (transfer.c), which backend.c gives to directory.c
 * or http.c. For S3, aws.c finds the settings, with the help of profile.c, and signs each request.
 */
#include "base/diag.h"
#include "base/mem.h"
#include "base/quote.h"
#include "base/setting.h"
#include "base/signals.h"
#include "payload.h"
#include "run/remote.h"
#include "store/select.h"
#include "store/trim.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* How many entries are in hand at a time. */
enum { BATCH = 256 };

enum verb { VERB_PUSH, VERB_PULL, VERB_WITHDRAW };

struct request {
	struct selection selection;
	const char *cache_dir;
	enum verb verb;
	bool hints;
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
static bool resolve(const struct request *request, struct session *session, struct catalog *catalog,
		    const char *word, struct gts_sum *id)
{
	if (hex_decode(id->bytes, sizeof id->bytes, word))
		return true;
	if (request->verb != VERB_PUSH) {
		diag("%s: a %s needs the whole key", word,
		     request->verb == VERB_PULL ? "pull" : "withdrawal");
		session->status = STATUS_TROUBLE;
		return false;
	}
	if (!catalog->cache && !catalog_open(catalog, session->server.cache)) {
		diag_errno(word);
		session->status = STATUS_TROUBLE;
		return false;
	}
	const struct catalog_entry *item = select_find(catalog, word, &session->status);

	if (item)
		*id = item->key;
	return item != NULL;
}

static void move_all(const struct request *request, struct session *session,
		     const struct strvec *words)
{
	struct payloads payloads = { .kind = request->hints ? PAYLOAD_HINT : PAYLOAD_ENTRY };
	struct catalog catalog = { 0 };
	struct gts_sum id;

	for (size_t i = 0; i < words->len && !session->server.fault.len; i++) {
		if (resolve(request, session, &catalog, words->items[i], &id))
			VEC_ADD(&payloads)->id = id;
		if (payloads.len < BATCH && i + 1 < words->len)
			continue;
		session->server.progress =
			(struct progress){ .done = i + 1 - payloads.len, .total = words->len };
		if (request->verb == VERB_PUSH)
			push_entries(session, &payloads);
		else if (request->verb == VERB_WITHDRAW)
			withdraw_entries(session, &payloads);
		else if (request->hints)
			pull_hints(session, &payloads);
		else
			pull_entries(session, &payloads);
		payloads_finish(session, &payloads, true);
		trim_keep_cap(session->server.cache);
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
	if (server->http || !server->base.len)
		return true;
	if (request->verb == VERB_PUSH || remote.writes)
		return true;
	if (access(server->base.data, F_OK) != 0)
		return server_fail(server, "%s", strerror(errno));
	return true;
}

/* Read the keys and the settings, and open both caches. A failure is reported, or is the fault. */
static bool prepare(const struct request *request, struct session *session, char **operands,
		    struct strvec *words, struct cache *cache)
{
	if (!select_words(&request->selection, operands, words))
		return false;
	if (!read_secret(&session->secret))
		return false;
	if (!cache_start(cache, request->cache_dir, CACHE_WRITE))
		return false;
	if (!backend_open(&session->server, cache))
		return false;
	return remote_exists(request, &session->server);
}

static enum status run_session(const struct request *request, struct session *session,
			       char **operands)
{
	struct cache cache = CACHE_NONE;
	struct strvec words = { 0 };
	const bool ready = prepare(request, session, operands, &words, &cache);

	signals_init();
	if (ready)
		move_all(request, session, &words);
	if (session->server.down)
		remote_mark_down(&cache, request->verb != VERB_PULL);
	else if (ready && words.len)
		remote_mark_up(&cache, request->verb != VERB_PULL, session->server.started);
	if (session->server.fault.len)
		diag("%s", session->server.fault.data);
	enum status status = ready && !session->server.fault.len ? session->status : STATUS_TROUBLE;

	backend_close(&session->server);
	buf_free(&session->secret);
	cache_close(&cache);
	strvec_free(&words);
	return status;
}

static bool parse_verb(struct cli *cli, struct request *request)
{
	const char *verb = *cli->operands;

	if (!verb)
		return cli_refuse(cli, "expected push, pull or withdraw (try --help)");
	if (strcmp(verb, "push") == 0)
		request->verb = VERB_PUSH;
	else if (strcmp(verb, "pull") == 0)
		request->verb = VERB_PULL;
	else if (strcmp(verb, "withdraw") == 0)
		request->verb = VERB_WITHDRAW;
	else
		return cli_refuse(cli, "%s: expected push, pull or withdraw (try --help)", verb);
	if (!cli_parse_more(cli, cli->operands + 1))
		return false;
	if (request->verb != VERB_PULL && request->hints)
		return cli_refuse(cli, "--hints: is for pull; a push takes an entry's hints along");
	if (!*cli->operands)
		return cli_refuse(cli, "%s: no key (try --help)", verb);
	return true;
}

int main(int argc, char **argv)
{
	struct cli cli = {
		.name = "gts-cache-remote",
		.usage = "[options] push|pull|withdraw KEY... | -",
		.about = "Move entries to and from the shared cache that GTS_CACHE_REMOTE names.",
		.examples = "gts-cache list -q | gts-cache remote push -\n",
		.trouble = STATUS_TROUBLE
	};
	struct request request = { .selection = SELECT_ALL };
	struct session session = { 0 };
	const struct opt opts[] = {
		{ .letter = 'f',
		  .name = "force",
		  .help = "move even what is there already",
		  .flag = &session.force },
		{ .letter = 'q',
		  .name = "quiet",
		  .help = "do not name the keys that the remote lacks",
		  .flag = &session.quiet },
		{ .name = "hints", .help = "pull hints, not entries", .flag = &request.hints },
		cache_dir_option(&request.cache_dir),
	};

	(void)argc;
	select_key_options(&cli, &request.selection);
	cli_add(&cli, opts, COUNT(opts));
	if (cli_parse(&cli, argv) && parse_verb(&cli, &request))
		cli.status = (int)run_session(&request, &session, cli.operands);
	return cli_finish(&cli);
}
