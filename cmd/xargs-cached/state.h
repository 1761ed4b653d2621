/*
 * A project's table, kept as one cache entry. Results are noted as they come and merged into
 * whatever is on disk at each flush, so that tools which run at once all keep their passes.
 */
#ifndef GTS_XARGS_CACHED_STATE_H
#define GTS_XARGS_CACHED_STATE_H

#include "deps/files.h"
#include "store/entry.h"
#include "store/lock.h"
#include "table.h"

struct update {
	struct row facts;
	bool judged; /* otherwise it only brings a newer stamp */
	enum check_state check_state;
};

struct state {
	struct cache *cache;
	const char *project;
	struct xxh tool;
	size_t slot; /* the tool's, when the state was opened */
	nanos cost;  /* of the tool for each file, as far as is known */

	struct buf pairs;
	struct gts_id id;
	struct entry entry;
	struct stamp seen; /* of the file that the table reflects */
	struct table table;
	struct {
		struct update *items;
		size_t len, cap;
	} updates;
	nanos next_flush;
};

/* Read the state of a project. Damaged state is dropped. state_close() must follow. */
void state_open(struct state *state, struct cache *cache, const char *project);

/* Say which tool the rest is about, before anything is noted. */
void state_choose_tool(struct state *state, struct xxh tool);

/* If the row for name has the file's stamp, give the file the row's hash. Returns the row. */
const struct row *state_recall(struct state *state, const char *name, struct file *file);

/* Where a hashed file stands with the tool, given that row. Ask before the first flush. */
enum check_state state_check_state(struct state *state, const struct row *row, const char *name,
				   const struct file *file);

/* Note a result for a hashed file. The name must outlive the state. */
void state_note(struct state *state, const char *name, const struct file *file,
		enum check_state check_state);

/* Write what has been noted, if the last flush was long enough ago. Returns whether it did. */
bool state_flush_if_due(struct state *state);

/* Write what is left, and release the state. */
void state_close(struct state *state);

/* For any entry of this type: its stamp; its lock, if that can be had; replacing it, whose stamp
 * was *seen. */
struct stamp state_entry_stamp(struct cache *cache, struct gts_sum key);
void state_entry_lock(struct lock *lock, struct cache *cache, struct gts_sum key);
void state_entry_write(struct cache *cache, const struct gts_id *id, struct record record,
		       struct stamp *seen);

#endif
