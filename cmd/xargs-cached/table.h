/* What is known of a project's files: for each a hash, and where it stands with each tool. */
#ifndef GTS_XARGS_CACHED_TABLE_H
#define GTS_XARGS_CACHED_TABLE_H

#include "base/clock.h"
#include "store/finder.h"
#include "store/xxh.h"

enum { TOOL_SLOTS = 64 };

/* A failed batch does not say which file is to blame, so suspects go in ever smaller batches. */
enum check_state {
	CHECK_UNKNOWN,
	CHECK_SUSPECT, /* its batch failed */
	CHECK_ALONE,   /* its batch of suspects failed, or it failed by itself */
	CHECK_PASSED,
};

/* A tool under one key, as checker or as fixer. */
struct tool {
	struct xxh id;
	nanos used; /* 0 in a free slot */
	nanos cost; /* for each file */
};

struct row {
	const char *path; /* borrowed; from the top of the project */
	struct xxh stamp; /* zero if stamps cannot vouch for the content */
	struct xxh content;
	bool executable;
	uint64_t low, high; /* the two bits of a state, for each slot */
};

/* Zeroed means empty. */
struct table {
	struct finder finder;
	nanos pruned;
	struct tool tools[TOOL_SLOTS];
	struct row *items;
	size_t len, cap;
};

/* Append the encoding of a table, less the rows in which no tool has a state. */
void table_encode(struct buf *out, const struct table *table);

/* Fill an empty table, which borrows from the bytes. If they are malformed it stays empty. */
bool table_decode(struct table *table, struct span bytes);

/* Release a table. */
void table_free(struct table *table);

/* The row for a path, or NULL. */
struct row *table_row(struct table *table, const char *path);

/* Give the row for a path another's stamp and content. If the content is new, all states go. */
struct row *table_update(struct table *table, const struct row *facts);

/* The slot of a tool, or TOOL_SLOTS. The second form makes room, at the least used tool's cost. */
size_t table_slot(const struct table *table, struct xxh id);
size_t table_make_slot(struct table *table, struct xxh id);

/* Get and set a state. In TOOL_SLOTS every file is unknown. */
enum check_state row_check_state(const struct row *row, size_t slot);
void row_set_check_state(struct row *row, size_t slot, enum check_state check_state);

#endif
