#include "run/options.h"

#include "base/diag.h"
#include "base/setting.h"
#include "store/trim.h"
#include "store/zip.h"

#include <string.h>
#include <unistd.h>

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
		options->restore.hardlinks = !setting_flag("CI");
	else if (mode && strcmp(mode, "hardlink") == 0)
		options->restore.hardlinks = true;
	else if (mode && strcmp(mode, "copy") != 0)
		return buf_fail(why, "%s: '%s' is not copy, hardlink or auto",
				restore ? "--restore" : "GTS_CACHE_RESTORE", mode);
	options->verbatim |= setting_flag("GTS_CACHE_DISABLE");
	return remote_configure(&options->remote, why);
}

void options_open_cache(struct run_options *options, struct cache *cache, enum cache_use use,
			bool clear)
{
	struct buf why = { 0 };

	if (options->verbatim) {
		options->bypass = "the cache is turned off";
	} else if (!cache_open(cache, use, &why)) {
		diag_warn("%s; running uncached", buf_string(&why));
		options->bypass = "the cache cannot be used";
	} else if (clear && !trim_clear(cache, &why)) {
		diag_warn("%s", buf_string(&why));
	} else if (cache->compress && !zip_available()) {
		diag_warn("this build lacks libzstd; storing uncompressed");
	}
	buf_free(&why);
}
