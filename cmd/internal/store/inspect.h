/*
 * The frame of a command that looks at a cache without running anything:
 *
 *	inspect_begin(&inspection, &cli);
 *	if (cli_parse(&cli, argv) && inspect_open(&inspection, &cli))
 *		cli.status = work(&inspection);
 *	return inspect_finish(&inspection, &cli);
 */
#ifndef GTS_STORE_INSPECT_H
#define GTS_STORE_INSPECT_H

#include "store/select.h"

/* It must stay where it is once begun. */
struct inspection {
	struct selection selection;
	const char *dir;
	struct cache cache;
	struct catalog catalog;
};

/* Start with everything selected, and add the option --cache-dir. */
void inspect_begin(struct inspection *inspection, struct cli *cli);

/* Open and list the cache. A failure is reported, and sets the status. */
bool inspect_open(struct inspection *inspection, struct cli *cli);

/* Release everything, and return what cli_finish() does. */
int inspect_finish(struct inspection *inspection, struct cli *cli);

#endif
