#include "run/remote.h"

#include "base/buf.h"
#include "base/child.h"
#include "base/diag.h"
#include "base/io.h"
#include "base/pipe.h"
#include "base/program.h"
#include "base/setting.h"
#include "store/lock.h"
#include "store/note.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#define HELPER "gts-cache-remote"

/* For how long after a failure no run tries the server, and the job that met it is not told again.
 */
#define LEAVE_ALONE (60 * SECOND)
#define STAY_QUIET (3600 * SECOND)

/* The note about a server that is down. Zeroed means that there is none. */
struct outage {
	nanos failed; /* the time of day of the last failure */
	pid_t job;    /* the process group that met the first, which the steps of a make share */
	bool writing; /* a write has failed, so a read that works does not end it */
	bool warned;
};

bool remote_configure(struct remote *remote, struct buf *why)
{
	const char *mode = setting_text("GTS_CACHE_REMOTE_MODE");
	bool both = mode && strcmp(mode, "read-write") == 0;

	*remote = (struct remote){ 0 };
	if (!setting_text("GTS_CACHE_REMOTE"))
		return true;
	remote->reads = both || !mode || strcmp(mode, "read") == 0;
	remote->writes = both || (mode && strcmp(mode, "write") == 0);
	if (remote->reads || remote->writes)
		return true;
	return buf_fail(why, "GTS_CACHE_REMOTE_MODE: '%s' is not read, write or read-write", mode);
}

static struct gts_sum outage_id(void)
{
	const char *url = setting_text("GTS_CACHE_REMOTE");

	return note_id("down", span_of(url ? url : ""));
}

static struct outage read_outage(struct cache *cache)
{
	struct buf text = { 0 };
	struct outage outage;

	note_read(cache, FOLDER_HINTS, outage_id(), &text);
	struct wire in = { .rest = buf_span(&text) };

	outage.failed = (nanos)wire_u64(&in);
	outage.job = (pid_t)wire_u64(&in);
	outage.writing = wire_u64(&in);
	outage.warned = wire_u64(&in);
	buf_free(&text);
	return outage;
}

static void write_outage(struct cache *cache, struct outage outage)
{
	struct buf text = { 0 };

	wire_put_u64(&text, (uint64_t)outage.failed);
	wire_put_u64(&text, (uint64_t)outage.job);
	wire_put_u64(&text, outage.writing);
	wire_put_u64(&text, outage.warned);
	note_write(cache, FOLDER_HINTS, outage_id(), buf_span(&text));
	buf_free(&text);
}

/*
 * Lock the note's folder until the result is closed. It is opened anew, because forked jobs would
 * share a lock on the cache's own descriptor. Going without the lock costs at worst a warning.
 */
static int lock_outage(struct cache *cache)
{
	int fd = io_open(cache_make_folder(cache, FOLDER_HINTS), ".", O_RDONLY | O_DIRECTORY);

	if (fd >= 0)
		lock_file(fd, LOCK_EX, SECOND);
	return fd;
}

/* A time in the future is not recent: the clock has been set back. */
static bool is_recent(struct outage outage, nanos limit)
{
	const nanos now = clock_now();

	return outage.failed <= now && outage.failed > now - limit;
}

void remote_mark_down(struct cache *cache, bool writing)
{
	int lock = lock_outage(cache);
	struct outage outage = read_outage(cache);
	bool same_job = outage.job == getpgrp() && is_recent(outage, STAY_QUIET);

	if (!same_job && !is_recent(outage, LEAVE_ALONE))
		outage = (struct outage){ .job = getpgrp() };
	outage.failed = clock_now();
	if (writing)
		outage.writing = true;
	write_outage(cache, outage);
	io_close(&lock);
}

void remote_mark_up(struct cache *cache, bool writing, nanos started)
{
	if (!read_outage(cache).failed)
		return;
	int lock = lock_outage(cache);
	struct outage outage = read_outage(cache);

	/* A failure that came after this call started is the later news. */
	if (!remote_failed_since(cache, started) && (writing || !outage.writing))
		cache_remove(cache, FOLDER_HINTS, gts_sum_hex(outage_id()).text);
	io_close(&lock);
}

bool remote_failed_since(struct cache *cache, nanos time)
{
	struct outage outage = read_outage(cache);

	return outage.failed >= time && is_recent(outage, LEAVE_ALONE);
}

static bool is_down(struct cache *cache)
{
	return is_recent(read_outage(cache), LEAVE_ALONE);
}

/* Whether it falls to this process to report a failure. For an outage, it falls to the first. */
static bool claim_warning(struct cache *cache)
{
	if (!is_down(cache))
		return true;
	int lock = lock_outage(cache);
	struct outage outage = read_outage(cache);
	bool first = !outage.warned;

	outage.warned = true;
	if (first && outage.failed)
		write_outage(cache, outage);
	io_close(&lock);
	return first;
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

	if (usable ? messages.len > 0 : claim_warning(cache))
		warn(&messages);
	if (messages.len)
		remote->suspect = true;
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
