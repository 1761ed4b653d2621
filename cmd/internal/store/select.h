/* Choosing entries: by keys and their prefixes, as operands or from a pipe, and by filters. */
#ifndef GTS_STORE_SELECT_H
#define GTS_STORE_SELECT_H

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

#endif
