/*
 * The passes of one traced tool. A pass is of a file's name and content, in a context: all else
 * that its batch was seen to rest on. A context is a list of dependencies, which many contexts
 * share.
 */
#ifndef GTS_XARGS_CACHED_PASS_TABLE_H
#define GTS_XARGS_CACHED_PASS_TABLE_H

#include "base/index.h"
#include "deps/dependency.h"
#include "store/xxh.h"

enum truth {
	TRUTH_UNKNOWN,
	TRUTH_WANTED,
	TRUTH_HOLDS,
	TRUTH_FAILS,
};

/* An item of a manifest, with the pairs that it gave. */
struct dependency {
	enum dep_kind kind;
	char *path;
	struct buf pairs;
	struct xxh id;
	enum truth truth; /* now; this is not stored */
};

struct context {
	uint32_t *items; /* positions of dependencies */
	size_t len, cap;
	struct xxh id; /* the same in every table */
	enum truth truth;
};

enum pass_status {
	PASS_STORED,  /* it comes from an earlier run, or another machine */
	PASS_SEEN,    /* the tool gave it in this run */
	PASS_REVOKED, /* it is only kept so that a merge does not bring it back */
};

struct pass {
	struct xxh id;
	uint32_t name; /* a hash of that alone */
	uint32_t context;
	enum pass_status status; /* this is not stored */
};

/* Zeroed means empty. Passes are in the order in which they were added. */
struct pass_table {
	struct {
		struct dependency *items;
		size_t len, cap;
	} dependencies;
	struct {
		struct context *items;
		size_t len, cap;
	} contexts;
	struct {
		struct pass *items;
		size_t len, cap;
	} passes;
	struct index dependency_index, context_index, pass_index;
};

/* Find or add a dependency; a context, whose items it takes; a pass. The first two give its
 * position.
 */
uint32_t pass_table_add_dependency(struct pass_table *table, enum dep_kind kind, const char *path,
				   struct span pairs);
uint32_t pass_table_add_context(struct pass_table *table, struct context context);
struct pass *pass_table_add_pass(struct pass_table *table, struct pass pass);

/* Step through the passes of a name, after index_probe() on pass_index with its hash. NULL at the
 * end. */
const struct pass *pass_table_next_pass(const struct pass_table *table, struct index_probe *probe);

/* Append the encoding of the latest few passes of each file, and of what those need. */
void pass_table_encode(struct buf *out, const struct pass_table *table);

/* Add what an encoding holds. False if it is malformed, in which case no pass is added. */
bool pass_table_merge(struct pass_table *table, struct span bytes);

/* Release a table. */
void pass_table_free(struct pass_table *table);

#endif
