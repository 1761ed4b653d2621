#include "run/remote.h"

#include "base/child.h"
#include "base/diag.h"
#include "base/io.h"
#include "base/pipe.h"
#include "base/program.h"
#include "base/setting.h"
#include "base/wire.h"
#include "store/note.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define HELPER "gts-cache-remote"
#define LEAVE_ALONE (60 * SECOND)

bool remote_configure(struct remote *remote, struct buf *why)
{
	const char *mode = setting_text("GTS_CACHE_REMOTE_MODE");
	bool both = mode && strcmp(mode, "read-write") == 0;

	*remote = (struct remote){ 0 };
	if (!setting_text("GTS_CACHE_REMOTE"))
		return true;
	remote->reads = both || !mode || strcmp(mode, "read") == 0;
	remote->writes = both || (mode && strcmp(mode, "write") == 0);
	return remote->reads || remote->writes ||
	       buf_fail(why, "GTS_CACHE_REMOTE_MODE: '%s' is not read, write or read-write", mode);
}

static struct gts_sum mark_id(void)
{
	const char *url = setting_text("GTS_CACHE_REMOTE");

	return note_id("down", span_of(url ? url : ""));
}

void remote_mark(struct cache *cache, bool down)
{
	struct buf text = { 0 };

	wire_put_u64(&text, (uint64_t)clock_now());
	if (down)
		note_write(cache, FOLDER_HINTS, mark_id(), buf_span(&text));
	else
		cache_remove(cache, FOLDER_HINTS, gts_sum_hex(mark_id()).text);
	buf_free(&text);
}

static bool is_down(struct cache *cache)
{
	struct buf text = { 0 };

	note_read(cache, FOLDER_HINTS, mark_id(), &text);
	struct wire in = { .rest = buf_span(&text) };
	uint64_t age = (uint64_t)clock_now() - wire_u64(&in);

	buf_free(&text);
	return age < LEAVE_ALONE;
}

/* Run the helper. False if it met trouble. The last line of its messages says most. */
static bool run_helper(char *const *argv, struct buf *messages)
{
	char *program = program_sibling(HELPER);
	struct pipe_ends errors;

	if (!program)
		return buf_fail(messages, HELPER ": not installed (it is built only with libcurl)");
	bool piped = pipe_open(&errors);
	const struct child child = { .program = program,
				     .argv = argv,
				     .fds = { CHILD_NULL, CHILD_NULL, errors.write } };
	pid_t pid = piped ? child_start(&child) : -1;

	free(program);
	io_close(&errors.write);
	if (pid > 0)
		io_read_all(errors.read, messages, MIB);
	io_close(&errors.read);
	if (pid < 0)
		return buf_fail(messages, HELPER ": %s", strerror(errno));
	return child_wait(pid).status <= STATUS_NO;
}

static void warn(struct buf *messages)
{
	if (messages->len && messages->data[messages->len - 1] == '\n')
		buf_resize(messages, messages->len - 1);
	const char *last = strrchr(buf_string(messages), '\n');

	diag_warn("%s", last ? last + 1 : messages->len ? messages->data : HELPER ": failed");
}

static const struct {
	const char *word;
	bool writes;
} verbs[] = {
	[REMOTE_PULL] = { .word = "pull" },
	[REMOTE_PULL_HINTS] = { .word = "pull" },
	[REMOTE_PUSH] = { .word = "push", .writes = true },
	[REMOTE_WITHDRAW] = { .word = "withdraw", .writes = true },
};

bool remote_call(struct remote *remote, struct cache *cache, enum remote_verb verb,
		 const struct strvec *names)
{
	struct strvec argv = { 0 };
	struct buf messages = { 0 };

	if (!(verbs[verb].writes ? remote->writes : remote->reads) || !names->len ||
	    cache->use != CACHE_WRITE || is_down(cache))
		return false;
	strvec_add(&argv, HELPER);
	strvec_add(&argv, "--cache-dir");
	strvec_add(&argv, cache->path);
	strvec_add(&argv, verbs[verb].word);
	strvec_add(&argv, verb == REMOTE_PUSH && remote->suspect ? "--force" : "--quiet");
	if (verb == REMOTE_PULL_HINTS)
		strvec_add(&argv, "--hints");
	strvec_add_all(&argv, names->items);
	bool usable = run_helper(argv.items, &messages);

	if (!usable || messages.len)
		warn(&messages);
	remote->suspect |= messages.len > 0;
	if (!usable)
		*remote = (struct remote){ 0 };
	strvec_free(&argv);
	buf_free(&messages);
	return true;
}

void remote_call_one(struct remote *remote, struct cache *cache, enum remote_verb verb,
		     struct gts_sum name)
{
	struct strvec names = { 0 };

	strvec_add(&names, gts_sum_hex(name).text);
	remote_call(remote, cache, verb, &names);
	strvec_free(&names);
}
