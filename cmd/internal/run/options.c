#include "run/options.h"

#include "base/child.h"
#include "base/diag.h"
#include "base/io.h"
#include "base/setting.h"
#include "known/make.h"
#include "known/variables.h"
#include "store/lock.h"
#include "store/trim.h"
#include "store/zip.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* So many makes of one user can run at once, and still warn only once each. */
enum { MOST_WARNED_MAKES = 32 };

struct run_options options_default(void)
{
	return (struct run_options){
		.fds = { STDOUT_FILENO, STDERR_FILENO },
		.statuses = { true },
		.ttl = FOREVER,
		.stale = FOREVER,
	};
}

bool options_configure(struct run_options *options, const char *restore, struct buf *why)
{
	const char *mode = restore ? restore : setting_text("GTS_CACHE_RESTORE");

	if (mode && strcmp(mode, "auto") == 0)
		options->restore.hardlinks = !variables_say_ci();
	else if (mode && strcmp(mode, "hardlink") == 0)
		options->restore.hardlinks = true;
	else if (mode && strcmp(mode, "copy") != 0)
		return buf_fail(why, "%s: '%s' is not copy, hardlink or auto",
				restore ? "--restore" : "GTS_CACHE_RESTORE", mode);
	if (setting_flag("GTS_CACHE_DISABLE"))
		options->verbatim = true;
	options->trusted = setting_text("GTS_CACHE_TRUST");
	return remote_configure(&options->remote, why);
}

bool options_trust(const struct run_options *options)
{
	const struct strvec *argv = &options->key.argv;
	struct buf line = { 0 };

	/* With --try-trace the declarations vouch for the result, and a trace only adds to them. */
	if (options->key.try_trace && !options->key.policy.tries_unasked)
		return true;
	if (options->trust)
		return true;
	if (!options->trusted)
		return false;
	for (size_t i = 0; i < argv->len; i++)
		buf_format(&line, "%s%s", i ? " " : "", argv->items[i]);

	const bool matches = fnmatch(options->trusted, buf_string(&line), 0) == 0;

	buf_free(&line);
	return matches;
}

/* Open and lock this user's list of the makes that have had their warning. Returns it, or -1. */
static int open_warned_makes(void)
{
	const char *tmp = setting_text("TMPDIR");
	struct buf path = { 0 };
	struct stat st;

	buf_format(&path, "%s/gts-cache-warned.%lu", tmp ? tmp : "/tmp", (unsigned long)geteuid());

	int fd = open(path.data, O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC,
		      0600);

	buf_free(&path);
	if (fd < 0)
		return -1;
	/* Anyone may have put something under that name, so only a plain file of ours is written.
	 */
	if (fstat(fd, &st) != 0 || !S_ISREG(st.st_mode) || st.st_uid != geteuid() ||
	    st.st_nlink != 1 || !lock_file(fd, LOCK_EX, SECOND))
		io_close(&fd);
	return fd;
}

/* Put a make first in that list. False if it was listed already. */
static bool list_make(int fd, struct process_id make)
{
	struct {
		uint64_t pid, started;
	} makes[1 + MOST_WARNED_MAKES] = { { .pid = (uint64_t)make.pid, .started = make.started } };
	const size_t size = MOST_WARNED_MAKES * sizeof *makes;

	io_read_at(fd, (char *)(makes + 1), size, 0);
	for (size_t i = 1; i < COUNT(makes); i++)
		if (makes[i].pid == makes[0].pid && makes[i].started == makes[0].started)
			return false;
	io_write(fd, span_from((const char *)makes, size));
	return true;
}

/* In doubt it is, since a warning too many does less harm than none. */
static bool is_first_warning_of_build(void)
{
	struct process_id make = make_outermost();
	int fd = make.pid ? open_warned_makes() : -1;
	bool is_first = fd < 0 || list_make(fd, make);

	io_close(&fd);
	return is_first;
}

void cache_warn(const char *format, ...)
{
	struct buf message = { 0 };
	int saved = errno;
	va_list args;

	va_start(args, format);
	buf_vformat(&message, format, args);
	va_end(args);
	if (!diag_has_warned() && is_first_warning_of_build())
		diag_warn("%s", buf_string(&message));
	buf_free(&message);
	errno = saved;
}

void options_open_cache(struct run_options *options, struct cache *cache, enum cache_use use,
			bool clear)
{
	struct buf why = { 0 };

	if (options->verbatim) {
		options->bypass = "the cache is turned off";
	} else if (!cache_open(cache, use, &why)) {
		cache_warn("%s; running uncached", buf_string(&why));
		options->bypass = "the cache cannot be used";
	} else if (clear && !trim_clear(cache, &why)) {
		cache_warn("%s", buf_string(&why));
	} else if (cache->compress && !zip_available()) {
		cache_warn("this build lacks libzstd; storing uncompressed");
	}
	buf_free(&why);
}
