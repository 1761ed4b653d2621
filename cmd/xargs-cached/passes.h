/* The store of passes: which files a tool has passed, in a context that still holds. */
#ifndef GTS_XARGS_CACHED_PASSES_H
#define GTS_XARGS_CACHED_PASSES_H

#include "base/index.h"
#include "deps/dependency.h"
#include "key/key.h"
#include "known/checkers.h"
#include "run/remote.h"
#include "store/xxh.h"
#include "trace/judge/report.h"

/*
 * The table of one tool (pass_table.c). A pass is of a file's name and content, in a context: all
 * else that its batch was seen to rest on. Many contexts share each dependency.
 */

/* Whether a dependency or a context holds now. It is examined only once a listed file wants it. */
enum truth {
	TRUTH_UNKNOWN,
	TRUTH_WANTED,
	TRUTH_HOLDS,
	TRUTH_FAILS,
};

/* A dependency, with the pairs that described its state when the tool ran. */
struct stored_dep {
	struct dep dep;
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
		struct stored_dep *items;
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
uint32_t pass_table_add_dependency(struct pass_table *table, const struct dep *dep,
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

/*
 * Add, with an empty context, what a tool has passed in the table for a whole project that earlier
 * programs kept. A tool is the hash of its pairs. If the table is malformed, no pass is added.
 */
bool pass_table_merge_project(struct pass_table *table, struct span bytes, struct xxh tool);

/* The pass, as yet with no context, for a file's name in its project, its content and its mode. */
struct pass pass_for(const char *name, struct xxh content, bool executable);

/* Release a table. */
void pass_table_free(struct pass_table *table);

/* The notes beside a table (pass_notes.c). They stay on this machine. */

/*
 * One lists the passes that the tool has since contradicted, because the shared cache may still
 * hold them, and each pull would bring them back.
 */

/* Revoke the stored passes that the note for a table's key lists. True if there were any. */
bool revoked_apply(struct cache *cache, struct gts_sum key, struct pass_table *table);

/* Add the table's revoked passes to the note, and take out those that the tool has given anew. */
void revoked_save(struct cache *cache, struct gts_sum key, const struct pass_table *table);

/* A failed batch does not say which file is to blame, so suspects go in ever smaller batches. */
enum check_state {
	CHECK_UNKNOWN,
	CHECK_SUSPECT, /* its batch failed */
	CHECK_ALONE,   /* its batch of suspects failed, or it failed by itself */
	CHECK_PASSED,
};

struct failure {
	struct xxh id; /* these two are those of the pass that the file did not get */
	uint32_t name;
	enum check_state check_state;
};

/* The other has the tool's latest work in a project: the files that failed, and the time it took.
 */
struct history {
	struct gts_sum note;
	nanos cost; /* for each file */
	struct failure *items;
	size_t len, cap;
	struct index index;
	bool unsaved;
};

/* Read the history for a project and a table's key. history_free() must follow. */
void history_read(struct history *history, struct cache *cache, const char *project,
		  struct gts_sum key);
void history_free(struct history *history);

/* Write it, if it has changed. */
void history_save(struct history *history, struct cache *cache);

/* CHECK_SUSPECT or CHECK_ALONE if the file of a pass last failed, and otherwise CHECK_UNKNOWN. */
enum check_state history_find(const struct history *history, struct pass pass);

/* Note the latest result for the file of a pass. */
void history_note(struct history *history, struct pass pass, enum check_state check_state);

/* A table as a cache entry (passes.c). */

/* The files that were listed, each once. Zeroed means empty. */
struct file_list {
	struct files files;
	const char **names; /* for each file, its path from the top of the project */
	struct strvec made_names;
};

struct passes {
	/* Set these, and zero the rest. */
	struct cache *cache;
	const struct key *key;
	const char *project;
	const struct known_checker *known;
	nanos ttl;
	bool traced; /* otherwise no context names a file, and the passes stay in the project */

	struct key_spec spec; /* the key's, as batch_inputs_narrow() leaves it */
	struct layout layout; /* likewise */
	struct buf pairs;
	struct gts_id id;
	struct stamp seen; /* of the entry, when it was last read or written */
	struct pass_table table;
	struct history history;
	bool unsaved, unshared;
	nanos next_save;
	struct strvec *causes; /* if this is set, it gets a line for each dependency that fails */
};

/* Read the passes. passes_close() must follow, and until then they must stay where they are. */
void passes_open(struct passes *passes, const struct file_list *list);

/*
 * Add those that are kept elsewhere: in the shared cache for a traced tool, and in the table of its
 * project for an untraced one. False if there are none.
 */
bool passes_fetch(struct passes *passes, struct remote *remote);

/* Set passed[i] for each hashed file of the list that has a pass which holds. */
void passes_find(struct passes *passes, const struct file_list *list, bool *passed);

/* Whether a file ever passed with its present content; with any. */
bool passes_know(const struct passes *passes, const char *name, const struct file *file,
		 bool any_content);

/* How a file that has not passed is to be checked, as history_find() gives it. */
enum check_state passes_last_failure(const struct passes *passes, const char *name,
				     const struct file *file);

/* What the passes of a batch rest on. Zeroed means nothing, as for an untraced tool. */
struct batch_inputs {
	struct manifest read;     /* files that are yet to be hashed, and must not have changed */
	struct manifest listings; /* in which files like the listed ones count too */
	struct manifest other;
	bool is_whole;    /* the files of the batch are among these */
	bool is_volatile; /* more than files decided the verdict */
};

/* Make the context for a batch that began at a time. False if its inputs have changed since. */
bool passes_add_context(struct passes *passes, struct batch_inputs *inputs, nanos began,
			uint32_t *context, struct buf *why);

/* Note the result for a hashed file: a pass in the context, or else the end of those that held. */
void passes_note(struct passes *passes, const char *name, const struct file *file,
		 enum check_state check_state, uint32_t context);

/* Write what has been noted, unless the last write was only a moment ago. */
void passes_save_if_due(struct passes *passes);

/* Save, send to the shared cache if the tool is traced, and release. */
void passes_close(struct passes *passes, struct remote *remote);

/* What of a trace the passes of a batch rest on (batch_inputs.c). */

/* Add the variables and the names in listings that no pass of these files rests on. */
void batch_inputs_narrow(struct strvec *ignored_env, struct strvec *excludes,
			 const struct file_list *list);

/* What is known of a batch that has been traced. Paths are free of links, and sorted. */
struct batch_trace {
	const struct known_checker *known;
	struct report report;
	struct strvec members;
	struct strvec named; /* those members that the tool may have reached through another file */
};

/* Whether a path is a member's. */
bool batch_trace_has(const struct batch_trace *trace, const char *path);
void batch_trace_free(struct batch_trace *trace);

/* Fill empty inputs. With whole, each pass rests on all the members. */
void batch_inputs_find(struct batch_inputs *inputs, const struct layout *layout,
		       const struct batch_trace *trace, bool whole);
void batch_inputs_free(struct batch_inputs *inputs);

#endif
