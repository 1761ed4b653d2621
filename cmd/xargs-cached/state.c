#include "state.h"

#include "base/diag.h"
#include "base/mem.h"
#include "base/path.h"
#include "run/options.h"
#include "store/pairs.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#define DEBOUNCE (SECOND / 10)

struct stamp state_entry_stamp(struct cache *cache, struct gts_sum key)
{
	struct stat st;

	if (fstatat(cache_folder(cache, FOLDER_TOP), gts_sum_hex(key).text, &st,
		    AT_SYMLINK_NOFOLLOW) != 0)
		return (struct stamp){ 0 };
	return stamp_of(&st);
}

/* Without the lock we write all the same: at worst another run's latest passes are lost. */
void state_entry_lock(struct lock *lock, struct cache *cache, struct gts_sum key)
{
	for (int tries = 0; tries < 8 && lock_wait(lock, cache, key, -1) == LOCK_RELEASED; tries++)
		;
}

void state_entry_write(struct cache *cache, const struct gts_id *id, struct record record,
		       struct stamp *seen)
{
	uint64_t grown = cache->grown;

	record.version = 1;
	record.type = RECORD_STATE;
	record.time = clock_now();
	if (!entry_write(cache, id, &record))
		cache_warn("%s: %s; passes are not recorded", cache->path, strerror(errno));
	/* It took the place of the last one. */
	cache->grown -= SMALLER(cache->grown - grown, seen->size);
	*seen = state_entry_stamp(cache, id->key);
}

static void load(struct state *state)
{
	table_free(&state->table);
	entry_free(&state->entry);
	state->seen = state_entry_stamp(state->cache, state->id.key);
	enum entry_state found = entry_read(state->cache, state->id.key, &state->entry);

	if (found == ENTRY_OURS && table_decode(&state->table, state->entry.record.state))
		state->table.pruned = SMALLER(state->table.pruned, state->entry.modified);
	else if ((found == ENTRY_OURS || found == ENTRY_DAMAGED) &&
		 entry_remove(state->cache, state->id.key))
		diag_warn("%s: damaged state removed", gts_sum_hex(state->id.key).text);
}

void state_open(struct state *state, struct cache *cache, const char *project)
{
	*state = (struct state){ .cache = cache, .project = project };
	pairs_add(&state->pairs, "state", "xargs-cached");
	pairs_add(&state->pairs, "project", xxh_hex(xxh_of(span_of(project))).text);
	state->id = sum_id(sum_of(span_of("")), pairs_sum(buf_span(&state->pairs)));
	load(state);
	cache_touch(cache, FOLDER_TOP, gts_sum_hex(state->id.key).text);
}

void state_choose_tool(struct state *state, struct xxh tool)
{
	state->tool = tool;
	state->slot = table_slot(&state->table, tool);
	state->cost = state->slot < TOOL_SLOTS ? state->table.tools[state->slot].cost : 0;
}

const struct row *state_recall(struct state *state, const char *name, struct file *file)
{
	const struct row *row = table_row(&state->table, name);

	if (row && file->wanted && file->settled && xxh_equal(row->stamp, stamp_id(&file->stamp))) {
		file->hash = row->content;
		file->hashed = true;
		file->wanted = false;
	}
	return row;
}

static struct row facts_of(const char *name, const struct file *file)
{
	return (struct row){ .path = name,
			     .stamp = file->settled ? stamp_id(&file->stamp)
						    : (struct xxh){ .bytes = { 0 } },
			     .content = file->hash,
			     .executable = file->mode & S_IXUSR };
}

enum check_state state_check_state(struct state *state, const struct row *row, const char *name,
				   const struct file *file)
{
	struct row facts = facts_of(name, file);

	if (!row || !xxh_equal(row->content, facts.content) || row->executable != facts.executable)
		return CHECK_UNKNOWN;
	if (file->settled && !xxh_equal(row->stamp, facts.stamp))
		VEC_ADD(&state->updates)->facts = facts;
	return row_check_state(row, state->slot);
}

void state_note(struct state *state, const char *name, const struct file *file,
		enum check_state check_state)
{
	*VEC_ADD(&state->updates) = (struct update){ .facts = facts_of(name, file),
						     .judged = true,
						     .check_state = check_state };
}

static bool is_daily_due(nanos last)
{
	nanos age = clock_now() - last;

	return age < 0 || age > DAY;
}

static void prune(struct table *table, const char *project)
{
	struct files files = { 0 };

	for (size_t i = 0; i < table->len; i++)
		files_adopt(&files, path_join(project, table->items[i].path));
	files_stat(&files);
	for (size_t i = 0; i < table->len; i++)
		if (files.items[i].type == FILE_MISSING && !files.items[i].error)
			table->items[i].low = table->items[i].high = 0;
	table->pruned = clock_now();
	files_free(&files);
}

static void apply_updates(struct state *state)
{
	size_t slot = table_make_slot(&state->table, state->tool);

	state->table.tools[slot] =
		(struct tool){ .id = state->tool, .used = clock_now(), .cost = state->cost };
	for (size_t i = 0; i < state->updates.len; i++) {
		const struct update *update = &state->updates.items[i];
		struct row *row = table_update(&state->table, &update->facts);

		if (update->judged)
			row_set_check_state(row, slot, update->check_state);
	}
}

static void save(struct state *state)
{
	struct buf command = { 0 }, body = { 0 };

	wire_put_string(&command, "xargs-cached");
	wire_put_string(&command, state->project);
	table_encode(&body, &state->table);
	state_entry_write(state->cache, &state->id,
			  (struct record){ .command = buf_span(&command),
					   .pairs = buf_span(&state->pairs),
					   .state = buf_span(&body) },
			  &state->seen);
	buf_free(&command);
	buf_free(&body);
}

static void flush(struct state *state)
{
	nanos start = clock_steady();
	struct lock lock;

	state_entry_lock(&lock, state->cache, state->id.key);

	struct stamp now = state_entry_stamp(state->cache, state->id.key);

	if (!stamp_equal(&now, &state->seen))
		load(state);
	if (is_daily_due(state->table.pruned))
		prune(&state->table, state->project);
	apply_updates(state);
	save(state);
	lock_release(&lock);
	state->updates.len = 0;
	/* A huge table is written less often, so that writing stays a small part of the work. */
	state->next_flush = clock_steady() + LARGER(DEBOUNCE, 20 * (clock_steady() - start));
}

bool state_flush_if_due(struct state *state)
{
	bool is_due = state->updates.len && clock_steady() >= state->next_flush;

	if (is_due)
		flush(state);
	return is_due;
}

void state_close(struct state *state)
{
	bool in_use = state->slot < TOOL_SLOTS;

	if (state->updates.len || (in_use && is_daily_due(state->table.pruned)))
		flush(state);
	table_free(&state->table);
	entry_free(&state->entry);
	buf_free(&state->pairs);
	free(state->updates.items);
}
