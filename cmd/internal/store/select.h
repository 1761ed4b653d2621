/* Choosing entries: by keys and their prefixes, as operands or from a pipe, and by filters. */
#ifndef GTS_STORE_SELECT_H
#define GTS_STORE_SELECT_H

#include "base/clock.h"
#include "store/catalog.h"

struct selection {
	bool nul; /* lists on standard input are separated by NULs */
	nanos older_than, unused_for;
	uint64_t larger_than;
	const char *command;
};

#define SELECT_ALL \
	((struct selection){ .older_than = -1, .unused_for = -1, .larger_than = UINT64_MAX })

/* Add the option -0; add the filters. */
void select_key_options(struct cli *cli, struct selection *selection);
void select_filter_options(struct cli *cli, struct selection *selection);

/* Whether an item, with its entry, passes every filter. */
bool select_passes(const struct selection *selection, const struct catalog_entry *item,
		   const struct entry *entry);

/*
 * Collect the keys or prefixes that operands give, in lower case. The operand "-" stands for the
 * first field of each line of standard input. One that is no key is reported, and fails it all.
 */
bool select_words(const struct selection *selection, char **operands, struct strvec *words);

/* The one item that a word names. Otherwise NULL: that is reported, and *status raised. */
struct catalog_entry *select_find(const struct catalog *catalog, const char *word,
				  enum status *status);

/* Mark as chosen the items that words name, or all if words is NULL. Returns a status. */
enum status select_choose(struct catalog *catalog, const struct strvec *words);

/* Both steps, for operands; with none, all are chosen. */
enum status select_entries(const struct selection *selection, char **operands,
			   struct catalog *catalog);

/* Report why an entry that is not sound cannot be used, and raise *status. */
void select_complain(const struct entry *entry, enum status *status);

/*
 * Telling a listing on standard input from a pipe that merely happens to be there.
 *
 * `gts-cache list ... | gts-cache purge`, with its - forgotten, would empty the cache. Yet scripts
 * also run purge on pipes that are idle, closed, or hold something else.
 */

/* Mark a pipe on standard output, so that even a slow or empty listing is known for one. */
void piped_listing_mark(void);

/* Whether standard input has that mark, or begins like a listing. Nothing is consumed. */
bool piped_listing_detect(nanos patience);

/*
 * The frame of a command that looks at a cache without running anything:
 *
 *	inspect_begin(&inspection, &cli);
 *	if (cli_parse(&cli, argv) && inspect_open(&inspection, &cli))
 *		cli.status = work(&inspection);
 *	return inspect_finish(&inspection, &cli);
 */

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
