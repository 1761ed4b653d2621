/* gts-cache-path: print the cache directory, or the files of entries. */
#include "base/diag.h"
#include "base/path.h"
#include "store/select.h"

#include <stdio.h>
#include <stdlib.h>

static enum status print_directory(struct cache *cache, const char *dir)
{
	struct buf why = { 0 };
	bool ok = cache_configure(cache, dir, &why) &&
		  (cache->path || cache_open(cache, CACHE_INSPECT, &why));

	if (ok)
		puts(cache->path);
	else
		diag("%s", why.data);
	buf_free(&why);
	return ok ? STATUS_OK : STATUS_TROUBLE;
}

static enum status print_files(const struct selection *selection, char **operands,
			       const struct catalog *catalog)
{
	struct strvec words = { 0 };
	bool ok = select_words(selection, operands, &words);
	enum status status = ok ? STATUS_OK : STATUS_TROUBLE;

	for (size_t i = 0; ok && i < words.len; i++) {
		const struct catalog_entry *item = select_find(catalog, words.items[i], &status);
		char *path =
			item ? path_join(catalog->cache->path, gts_sum_hex(item->key).text) : NULL;

		if (path)
			puts(path);
		free(path);
	}
	strvec_free(&words);
	return status;
}

int main(int argc, char **argv)
{
	struct cli cli = { .name = "gts-cache-path",
			   .usage = "[options] [KEY... | -]",
			   .about = "Print the cache directory, or the files of entries.",
			   .examples = "du -sh \"$(gts-cache path)\"\n",
			   .trouble = STATUS_TROUBLE };
	struct inspection inspection;

	(void)argc;
	inspect_begin(&inspection, &cli);
	select_key_options(&cli, &inspection.selection);
	if (cli_parse(&cli, argv)) {
		if (!*cli.operands)
			cli.status = (int)print_directory(&inspection.cache, inspection.dir);
		else if (inspect_open(&inspection, &cli))
			cli.status = (int)print_files(&inspection.selection, cli.operands,
						      &inspection.catalog);
	}
	return inspect_finish(&inspection, &cli);
}
