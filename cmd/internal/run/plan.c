/* Comparing the items of an entry with the disk, and deciding what a restore must do. */
#include "run/lookup.h"

#include "base/dir.h"
#include "base/mem.h"
#include "base/path.h"
#include "key/layout.h"
#include "known/formats.h"
#include "store/blob.h"
#include "store/finder.h"
#include "store/pairs.h"
#include "store/record.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct text_sink {
	struct sink sink;
	struct buf bytes;
};

static bool append(struct sink *sink, struct span bytes)
{
	struct buf *all = &((struct text_sink *)sink)->bytes;

	buf_add_span(all, bytes);
	errno = EFBIG;
	return all->len <= DEPFILE_LIMIT;
}

static bool none_exists(const char *path)
{
	(void)path;
	return false;
}

/* Format version 1 took # for a comment, and so lost variables and names, and it kept no targets.
 */
static bool was_read_in_full(const struct layout *layout, struct span text)
{
	const char *own_name = path_base(layout->outputs.items[layout->depfile]);
	struct depfile depfile = { 0 };
	size_t others = 0, undeclared = 0;
	bool lost = depfile_parse(text, none_exists, &depfile) || depfile.variables.len ||
		    depfile_has_hash_in_name(text);

	for (size_t i = 0; i < depfile.targets.len; i++) {
		others += strcmp(path_base(depfile.targets.items[i]), own_name) != 0;
		undeclared += !layout_is_output(layout, depfile.targets.items[i]);
	}
	depfile_free(&depfile);
	if (lost)
		return false;
	return others < 2 || !undeclared;
}

/*
 * If the record's names differ from these, which key_names() gave, fill rewritten with the item's
 * text for this run. False if the entry must not be used.
 */
static bool review_depfile(const struct record *record, const struct item *item,
			   const struct layout *layout, struct cache *cache, struct span names,
			   struct buf *rewritten, struct buf *why)
{
	bool moves = !span_equal(record->names, names);
	struct text_sink old = { .sink.take = append };
	struct blob blob = BLOB_NONE;
	bool ok = true;

	if (moves || record->version == 1)
		ok = (blob_open_checked(&blob, cache, &item->blob) &&
		      blob_stream(&blob, &old.sink)) ||
		     buf_fail(why, "%s", blob_strerror(errno));
	if (ok && moves)
		depfile_rename(rewritten, buf_span(&old.bytes), record->names, names);
	if (ok && record->version == 1 &&
	    !was_read_in_full(layout, buf_span(moves ? rewritten : &old.bytes)))
		ok = buf_fail(why,
			      "the entry is in format 1, and rests on only part of its depfile");
	blob_close(&blob);
	buf_free(&old.bytes);
	return ok;
}

/* The paths of the items. */
struct places {
	struct finder finder;
	const struct files *files;
};

bool plan_is_traced(const struct plan *plan, const struct item *item)
{
	return plan->layout->spec->trace && item->slot == plan->layout->outputs.len;
}

int plan_open_parent(const struct plan *plan, const struct item *item)
{
	const char *base = plan->bases.items[item->slot];
	char *start = *item->path ? mem_string(base) : path_parent(base);
	int dir = dir_open(AT_FDCWD, start, *item->path ? O_NOFOLLOW : 0);

	free(start);
	for (const char *at = item->path, *slash; dir >= 0 && (slash = strchr(at, '/'));
	     at = slash + 1) {
		char *name = mem_substring(at, (size_t)(slash - at));
		int next = dir_open(dir, name, O_NOFOLLOW);

		io_close(&dir);
		dir = next;
		free(name);
	}
	return dir;
}

/* The command wrote through a link at a declared output, so the restore does too. */
static bool follow_own_link(struct plan *plan, uint32_t slot, struct buf *why)
{
	char **base = &plan->bases.items[slot];
	struct stat st;
	char *real = lstat(*base, &st) == 0 && S_ISLNK(st.st_mode) ? realpath(*base, NULL) : NULL;

	if (!real)
		return buf_fail(why, "%s: was a link when the result was stored", *base);
	free(*base);
	*base = real;
	return true;
}

/* The slots after the declared ones are the depfile's targets, which cannot lie just anywhere. */
static void add_targets(struct plan *plan)
{
	const struct workspace *workspace = &plan->layout->workspace;
	struct wire in = { .rest = plan->record->pairs };
	struct pair pair;

	while (pairs_next(&in, &pair)) {
		if (!span_starts(pair.name, "produces:") ||
		    !span_equal(pair.value, span_of("target")))
			continue;

		struct span name = span_after(pair.name, strlen("produces:"));
		char *path = mem_substring(name.data, name.len),
		     *absolute = workspace_absolute(workspace, path);
		const char *rest = path_within(workspace_base(workspace), absolute);

		if (rest && *rest)
			strvec_adopt(&plan->bases, path_relative(workspace->cwd, absolute));
		free(absolute);
		free(path);
	}
}

/* Whether an item lies within a slot, and below directories that the entry lists. */
static bool is_in_slot(const struct plan *plan, const struct item *item)
{
	if (item->slot >= plan->bases.len)
		return false;
	if (plan_is_traced(plan, item))
		return *item->path;
	return !*item->path || item->parent_listed;
}

/* Check the items against the slots. Each declared output needs one, unless it is a device. */
static bool check_slots(struct plan *plan, bool *covered, struct buf *why)
{
	const struct items *items = &plan->record->items;
	struct stat st;

	for (size_t i = 0; i < items->len; i++) {
		const struct item *item = &items->items[i];

		if (!is_in_slot(plan, item))
			return buf_fail(why, "the entry names a file outside the declared outputs");
		if (*item->path)
			continue;
		if (item->through_link && !follow_own_link(plan, item->slot, why))
			return false;
		covered[item->slot] = true;
	}
	for (size_t i = 0; i < plan->layout->outputs.len; i++) {
		if (covered[i])
			continue;
		if (stat(plan->bases.items[i], &st) != 0 || !S_ISCHR(st.st_mode))
			return buf_fail(why, "%s: not in the entry", plan->bases.items[i]);
	}
	return true;
}

/* Find the path of each slot. */
static bool find_bases(struct plan *plan, struct buf *why)
{
	const struct layout *layout = plan->layout;

	strvec_add_all(&plan->bases, layout->outputs.items);
	if (layout->spec->trace)
		strvec_add(&plan->bases, workspace_base(&layout->workspace));
	else if (layout->spec->depfile)
		add_targets(plan);

	bool *covered = mem_array(plan->bases.len, sizeof *covered);
	bool ok = check_slots(plan, covered, why);

	free(covered);
	return ok;
}

static bool same_parent(const struct item *a, const struct item *b)
{
	size_t len = (size_t)(path_base(a->path) - a->path);

	if (a->slot != b->slot)
		return false;
	if (!*a->path != !*b->path)
		return false;
	if (path_base(b->path) != b->path + len)
		return false;
	return strncmp(a->path, b->path, len) == 0;
}

/* What is seen through a link inside an output is not there, as far as the restore goes. */
static bool hide_unreachable(struct plan *plan, struct buf *why)
{
	const struct item *items = plan->record->items.items;
	bool reachable = false;

	for (size_t i = 0; i < plan->now.len; i++) {
		struct file *file = &plan->now.items[i];

		if (!*items[i].path)
			continue;
		if (!i || !same_parent(&items[i - 1], &items[i])) {
			int dir = plan_open_parent(plan, &items[i]);

			reachable = dir >= 0;
			io_close(&dir);
		}
		if (!reachable && !items[i].parent_listed)
			return buf_fail(why, "%s: is reached through a link, or not at all",
					file->path);
		if (!reachable)
			*file = (struct file){ .path = file->path };
	}
	return true;
}

/* The lock on an absolute path, or NULL. */
static struct path_lock *path_locks_find(const struct path_locks *locks, const char *absolute)
{
	for (size_t i = 0; i < locks->len; i++)
		if (strcmp(locks->items[i].absolute, absolute) == 0)
			return &locks->items[i];
	return NULL;
}

/* Pair the locks with the items. A file that was made only to be locked counts as missing. */
static void find_locks(struct plan *plan, struct path_locks *locks)
{
	for (size_t i = 0; i < locks->len; i++)
		if (locks->items[i].state == PATH_LOCK_TO_COME)
			plan->lacks_lock = true;
	for (size_t i = 0; locks->len && i < plan->now.len; i++) {
		struct file *file = &plan->now.items[i];
		char *absolute = workspace_absolute(&plan->layout->workspace, file->path);
		struct path_lock *lock = path_locks_find(locks, absolute);

		free(absolute);
		if (!lock)
			continue;
		plan->locks[i] = lock;
		lock->output = plan->record->items.items[i].type;
		if (lock->state == PATH_LOCK_MADE)
			*file = (struct file){ .path = file->path };
	}
}

/* Look at what is in the place of each item. */
static bool examine(struct plan *plan, struct path_locks *locks, struct buf *why)
{
	const struct items *items = &plan->record->items;
	struct buf scope = { 0 };

	for (size_t i = 0; i < items->len; i++)
		files_adopt(&plan->now, path_join(plan->bases.items[items->items[i].slot],
						  items->items[i].path))
			->no_follow = true;
	files_stat(&plan->now);
	find_locks(plan, locks);
	if (!hide_unreachable(plan, why))
		return false;
	/* A file is hashed only if it could be right. */
	for (size_t i = 0; i < items->len; i++) {
		const struct item *item = &items->items[i];
		struct file *file = &plan->now.items[i];

		if (plan->rewritten[i].data)
			continue;
		if (item->type != ITEM_FILE || item->blob.size != file->stamp.size)
			file->wanted = false;
	}
	wire_put_string(&scope, "outputs");
	wire_put_string(&scope, plan->layout->workspace.cwd);
	wire_put_string(&scope, items->len ? plan->now.items[0].path : "");
	files_hash(&plan->now, plan->cache, buf_span(&scope));
	buf_free(&scope);
	return true;
}

static bool review_depfiles(struct plan *plan, const struct key *key, struct buf *why)
{
	const struct record *record = plan->record;
	struct buf names = { 0 };
	bool ok = true;

	if (record->names.len)
		key_names(key, &names);
	for (size_t i = 0; ok && i < record->items.len; i++) {
		const struct item *item = &record->items.items[i];

		if (item->is_depfile || (item->slot == plan->layout->depfile &&
					 item->type == ITEM_FILE && !*item->path))
			ok = review_depfile(record, item, plan->layout, plan->cache,
					    buf_span(&names), &plan->rewritten[i], why);
	}
	buf_free(&names);
	return ok;
}

/* Look up the times that outputs take from their sources. */
static bool find_kept_times(struct plan *plan, struct buf *why)
{
	for (size_t i = 0; i < plan->record->items.len; i++) {
		const struct item *item = &plan->record->items.items[i];

		if (item->time_kind != TIME_KEPT)
			continue;

		struct file source = { .path = path_join(plan->bases.items[item->slot],
							 item->source),
				       .no_follow = true };

		file_examine(&source, false);
		plan->kept_times[i] = source.stamp.modified;
		free(source.path);
		if (source.type == FILE_MISSING)
			return buf_fail(why, "%s: is gone", item->source);
	}
	return true;
}

static struct xxh wanted_hash(const struct plan *plan, const struct item *item)
{
	const struct buf *text = &plan->rewritten[item - plan->record->items.items];

	return text->data ? xxh_of(buf_span(text)) : item->blob.hash;
}

static bool has_hash(const struct file *file, struct xxh hash)
{
	return file->hashed && xxh_equal(file->hash, hash);
}

static bool looks_right(const struct plan *plan, const struct item *item, const struct file *file)
{
	mode_t mode = file->mode & 07777;

	if (plan_is_traced(plan, item) && file->type == FILE_REGULAR && file->owner != geteuid())
		return false;
	switch (item->type) {
	case ITEM_FILE:
		if (!has_hash(file, wanted_hash(plan, item)))
			return false;
		if (mode == item->mode)
			return true;
		/* A hard link to a blob is read-only. */
		return plan->options.hardlinks && file->linked && mode == (item->mode & 0555);
	case ITEM_DIRECTORY:
		return file->type == FILE_DIRECTORY && (mode & 01777) == item->mode;
	case ITEM_LINK:
		return file->type == FILE_LINK && dir_link_is(file->path, item->target);
	default:
		return file->type == FILE_MISSING && !file->error;
	}
}

/* Whether an item needs no repair. A hard link must be to the right file. */
static bool is_right(const struct plan *plan, const struct item *item, const struct file *file)
{
	if (!item->same_as)
		return looks_right(plan, item, file);
	if (plan->stale[item->same_as - 1])
		return false;
	return stamp_equal(&file->stamp, &plan->now.items[item->same_as - 1].stamp);
}

bool plan_is_right_now(const struct plan *plan, size_t at)
{
	struct file file = { .path = plan->now.items[at].path, .no_follow = true };

	file_examine(&file, true);
	return looks_right(plan, &plan->record->items.items[at], &file);
}

/* A locked file must keep its inode, or whoever waits for the lock would get one on the old file.
 */
static bool keeps_locks(const struct plan *plan, size_t at, struct buf *why)
{
	const struct item *item = &plan->record->items.items[at];
	const struct file *file = &plan->now.items[at];

	if (item->same_as && (plan->locks[at] || plan->locks[item->same_as - 1]))
		return buf_fail(why, "%s: is a hard link to a file that the command locks",
				file->path);
	if (plan->locks[at] && file->type == FILE_REGULAR && item->type != ITEM_REMOVED)
		return buf_fail(why, "%s: the command locks it, so it cannot be replaced",
				file->path);
	return true;
}

/* Whether a stale item may be put back over what is in its place. */
static bool can_repair(const struct plan *plan, const struct item *item, const struct file *file,
		       struct buf *why)
{
	/* It may be an input, the user's own, or left from a source that is gone. */
	if (item->untouched && !(has_hash(file, item->blob.hash) && file->linked))
		return buf_fail(why, "%s: %s, and the stored run did not write it", file->path,
				file->type == FILE_MISSING ? "is gone" : "has changed");
	if (item->consulted && file->type != FILE_MISSING &&
	    !has_hash(file, wanted_hash(plan, item)))
		return buf_fail(
			why, "%s: is not as the stored run left it, and the command would read it",
			file->path);
	if (file->type == FILE_SPECIAL)
		return buf_fail(why, "%s: a device or FIFO is in the way", file->path);
	if (file->type == FILE_DIRECTORY && (item->type == ITEM_FILE || item->type == ITEM_LINK) &&
	    !(plan->options.exact && *item->path && !plan_is_traced(plan, item)) &&
	    !dir_is_empty(file->path))
		return buf_fail(why, "%s: a directory is in the way", file->path);
	if (item->type != ITEM_FILE)
		return true;
	if (plan->rewritten[item - plan->record->items.items].data)
		return true;
	if (blob_is_sound(plan->cache, &item->blob))
		return true;
	return buf_fail(why, "%s", blob_strerror(errno));
}

static struct span place_at(const struct finder *finder, size_t position)
{
	return span_of(((const struct places *)finder)->files->items[position].path);
}

/* List what is in the directory of an item and not in the record. */
static bool list_unlisted(struct places *places, size_t at, struct strvec *unlisted,
			  struct buf *why)
{
	const size_t count = places->files->len;
	struct walk walk = { 0 };
	bool ok = walk_tree(&walk, places->files->items[at].path, why);

	for (size_t i = 0; ok && i < walk.len; i++)
		if (finder_find(&places->finder, place_at, count, span_of(walk.items[i].path)) ==
		    count)
			strvec_add(unlisted, walk.items[i].path);
	walk_free(&walk);
	return ok;
}

/* Unlisted files are extras for --exact, and obstacles in a directory that is to be removed. */
static bool find_unlisted(struct plan *plan, struct buf *why)
{
	struct strvec obstacles = { 0 };
	struct places places = { .files = &plan->now };
	bool ok = true;

	for (size_t i = 0; ok && i < plan->now.len; i++) {
		const struct item *item = &plan->record->items.items[i];

		if (plan->now.items[i].type != FILE_DIRECTORY)
			continue;
		if (item->type == ITEM_REMOVED)
			ok = list_unlisted(&places, i, &obstacles, why);
		else if (plan->options.exact && item->type == ITEM_DIRECTORY && !*item->path)
			ok = list_unlisted(&places, i, &plan->extras, why);
	}
	if (ok && obstacles.len)
		ok = buf_fail(why, "%s: is in a directory that is to be removed",
			      obstacles.items[0]);
	plan->repairs += plan->extras.len;
	strvec_free(&obstacles);
	finder_free(&places.finder);
	return ok;
}

/*
 * The caller may have sent a stream to an output, as `>>$@` does. Replacing that file would lose
 * what the caller writes to it. It needs no repair if the streams alone made it.
 */
static bool judge_item(struct plan *plan, size_t at, const struct stat sinks[STREAM_COUNT],
		       struct buf *why)
{
	const struct item *item = &plan->record->items.items[at];
	const struct file *file = &plan->now.items[at];
	bool redirected = false;
	uint64_t streamed = 0;

	for (size_t i = 0; file->type == FILE_REGULAR && i < STREAM_COUNT; i++) {
		if ((uint64_t)sinks[i].st_dev != file->stamp.device ||
		    sinks[i].st_ino != file->stamp.inode)
			continue;
		redirected = true;
		streamed += record_stream_size(&plan->record->streams[i]);
	}
	if (redirected) {
		if (item->type == ITEM_FILE && item->blob.size == streamed)
			return true;
		return buf_fail(why, "%s: an output that a stream is redirected to", file->path);
	}
	plan->stale[at] = !is_right(plan, item, file);
	plan->repairs += plan->stale[at];
	if (!plan->stale[at])
		return true;
	return keeps_locks(plan, at, why) && can_repair(plan, item, file, why);
}

bool plan_make(struct plan *plan, const struct record *record, const struct key *key,
	       struct cache *cache, struct plan_options options, const int fds[STREAM_COUNT],
	       struct path_locks *locks, struct buf *why)
{
	struct stat sinks[STREAM_COUNT] = { 0 };

	/* A file that is edited in place is the user's source, and must stay writable. */
	options.hardlinks = options.hardlinks && !key_edits_in_place(key);
	*plan = (struct plan){
		.record = record, .layout = key->layout, .cache = cache, .options = options
	};
	plan->rewritten = mem_array(record->items.len, sizeof *plan->rewritten);
	plan->kept_times = mem_array(record->items.len, sizeof *plan->kept_times);
	plan->locks = mem_array(record->items.len, sizeof *plan->locks);
	if (!find_bases(plan, why) || !review_depfiles(plan, key, why))
		return false;
	if (!find_kept_times(plan, why) || !examine(plan, locks, why))
		return false;
	for (size_t i = 0; record->items.len && i < STREAM_COUNT; i++)
		fstat(fds[i], &sinks[i]);
	plan->stale = mem_array(record->items.len, sizeof *plan->stale);
	for (size_t i = 0; i < record->items.len; i++)
		if (!judge_item(plan, i, sinks, why))
			return false;
	return find_unlisted(plan, why);
}

void plan_free(struct plan *plan)
{
	strvec_free(&plan->bases);
	strvec_free(&plan->extras);
	files_free(&plan->now);
	for (size_t i = 0; plan->rewritten && i < plan->record->items.len; i++)
		buf_free(&plan->rewritten[i]);
	free(plan->rewritten);
	free(plan->kept_times);
	free(plan->stale);
	free(plan->locks);
	*plan = (struct plan){ 0 };
}
