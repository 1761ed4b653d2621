#include "store/select.h"

#include "base/diag.h"

void inspect_begin(struct inspection *inspection, struct cli *cli)
{
	const struct opt opt = cache_dir_option(&inspection->dir);

	*inspection = (struct inspection){ .selection = SELECT_ALL, .cache = CACHE_NONE };
	cli_add(cli, &opt, 1);
}

bool inspect_open(struct inspection *inspection, struct cli *cli)
{
	struct cache *cache = &inspection->cache;
	bool ok = cache_start(cache, inspection->dir, CACHE_INSPECT) &&
		  (catalog_open(&inspection->catalog, cache) || diag_errno(cache->path));

	if (!ok)
		cli->status = cli->trouble;
	return ok;
}

int inspect_finish(struct inspection *inspection, struct cli *cli)
{
	catalog_free(&inspection->catalog);
	cache_close(&inspection->cache);
	return cli_finish(cli);
}
