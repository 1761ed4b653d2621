#include "run/execute.h"

#include "base/dir.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/path.h"
#include "store/blob.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

/* Swap a file that may be a hard link to a blob for a writable copy. */
static void unshare_file(const char *path, bool hardlinks)
{
	struct gts_atomic pending = GTS_ATOMIC_NONE;
	struct stat st;

	if (lstat(path, &st) != 0 || !S_ISREG(st.st_mode) || st.st_mode & 0222 ||
	    (st.st_nlink < 2 && !hardlinks))
		return;
	char *parent = path_parent(path);
	int dir = dir_open(AT_FDCWD, parent, 0), from = io_open(dir, path_base(path), O_RDONLY);

	if (from >= 0 && gts_atomic_open(&pending, dir, 0600) &&
	    copy_file_with_holes(pending.fd, from, (uint64_t)st.st_size) &&
	    futimens(pending.fd, (struct timespec[]){ st.st_atim, st.st_mtim }) == 0)
		gts_atomic_commit(&pending, (st.st_mode & 0777) | (file_default_mode() & 0222), dir,
				  path_base(path));
	gts_atomic_discard(&pending);
	io_close(&from);
	io_close(&dir);
	free(parent);
}

/* A chmod, a chown or a new link moves the ctime, but does not make a file the command's work. */
static struct stamp content_stamp(const struct file *file)
{
	struct stamp stamp = file->stamp;

	if (file->type != FILE_LINK)
		stamp.changed = 0;
	return stamp;
}

static void note_old(struct collection *collection, const char *path, bool hardlinks)
{
	unshare_file(path, hardlinks);
	struct file *file = files_adopt(&collection->old, mem_string(path));

	file->no_follow = true;
	file_examine(file, false);
	struct stamp stamp = content_stamp(file);

	index_add(&collection->old_index, xxh_short(stamp_id(&stamp)), collection->old.len - 1);
}

void collect_prepare(struct collection *collection, const struct layout *layout, bool hardlinks)
{
	struct buf why = { 0 };

	for (size_t i = 0; i < layout->outputs.len; i++) {
		struct walk walk = { 0 };

		note_old(collection, layout->outputs.items[i], hardlinks);
		walk_tree(&walk, layout->outputs.items[i], &why);
		for (size_t j = 0; j < walk.len; j++)
			note_old(collection, walk.items[j].path, hardlinks);
		walk_free(&walk);
	}
	buf_free(&why);
}

bool collect_is_untouched(const struct collection *collection, const struct file *file)
{
	struct stamp stamp = content_stamp(file);
	struct index_probe probe = index_probe(&collection->old_index, xxh_short(stamp_id(&stamp)));

	while (index_next(&probe)) {
		const struct file *old = &collection->old.items[probe.position];
		struct stamp before = content_stamp(old);

		/* A rename moves the ctime too, and is the command's work. */
		if (stamp_equal(&before, &stamp) && (old->stamp.changed == file->stamp.changed ||
						     strcmp(old->path, file->path) == 0))
			return file->type != FILE_MISSING;
	}
	return false;
}

const char *collect_keep(struct collection *collection, const char *text)
{
	strvec_add(&collection->strings, text);
	return collection->strings.items[collection->strings.len - 1];
}

/* Fill in an item from the file that it stands for. */
static bool describe(struct collection *collection, struct item *item, const struct file *file,
		     struct buf *why)
{
	struct buf target = { 0 };

	if (file->error)
		return buf_fail(why, "%s: %s", file->path, strerror(file->error));
	switch (file->type) {
	case FILE_MISSING:
		item->type = ITEM_REMOVED;
		break;
	case FILE_REGULAR:
		item->type = ITEM_FILE;
		collection->size += file->stamp.size;
		break;
	case FILE_DIRECTORY:
		item->type = ITEM_DIRECTORY;
		break;
	case FILE_LINK:
		item->type = ITEM_LINK;
		break;
	default:
		return buf_fail(why, "%s: an output that is no file, directory or link",
				file->path);
	}
	item->mode = file->mode & 01777;
	item->untouched = collect_is_untouched(collection, file) &&
			  (*item->path || item->type != ITEM_DIRECTORY);
	if (item->type != ITEM_LINK)
		return true;
	bool ok = dir_read_link(AT_FDCWD, file->path, &target) ||
		  buf_fail(why, "%s: %s", file->path, strerror(errno));

	item->target = collect_keep(collection, buf_string(&target));
	buf_free(&target);
	return ok;
}

bool collect_path(struct collection *collection, uint32_t slot, const char *base, const char *path,
		  struct buf *why)
{
	struct file *file = files_adopt(&collection->sources, path_join(base, path));
	struct item *item = VEC_ADD(&collection->items);

	file->no_follow = true;
	file_examine(file, false);
	item->slot = slot;
	item->path = collect_keep(collection, path);
	return describe(collection, item, file, why);
}

bool collect_target(struct collection *collection, uint32_t slot, const char *path,
		    const struct run_start *start, struct buf *why)
{
	size_t at = collection->items.len;

	if (!collect_path(collection, slot, path, "", why))
		return false;
	collection->items.items[at].untouched =
		run_start_compare(start, &collection->sources.items[at]) != FILE_HAS_CHANGED;
	return true;
}

/* A directory counts as merely found only if it is empty. Otherwise what is in it decides. */
static void claim_full_directories(struct collection *collection, size_t first)
{
	for (size_t i = first; i < collection->items.len; i++) {
		struct item *item = &collection->items.items[i];

		if (item->type == ITEM_DIRECTORY && item->untouched)
			item->untouched = dir_is_empty(collection->sources.items[i].path);
	}
}

static bool collect_tree(struct collection *collection, uint32_t slot, const char *base,
			 struct buf *why)
{
	struct walk walk = { 0 };
	bool ok = walk_tree(&walk, base, why);

	for (size_t i = 0; ok && i < walk.len; i++)
		if (!atomic_file_is_temporary(path_base(walk.items[i].path)))
			ok = collect_path(collection, slot, base,
					  path_within(base, walk.items[i].path), why);
	walk_free(&walk);
	return ok;
}

static bool collect_slot(struct collection *collection, const struct layout *layout, uint32_t slot,
			 struct buf *why)
{
	struct file now = { .path = layout->outputs.items[slot], .no_follow = true };
	size_t top = collection->items.len;

	file_examine(&now, false);
	/* A link that is still as it was is the user's: the command wrote through it. */
	char *real = now.type == FILE_LINK && collect_is_untouched(collection, &now)
			     ? realpath(now.path, NULL)
			     : NULL;
	const char *base = real ? real : now.path;
	struct stat st;
	bool ok = true;

	if (now.type == FILE_MISSING && !now.error) {
		ok = buf_fail(why, "%s: declared as an output, but not made%s", base,
			      tree_is_glob(base) ? " (--produces takes no glob)" : "");
	} else if (lstat(base, &st) != 0 || !S_ISCHR(st.st_mode)) {
		ok = collect_path(collection, slot, base, "", why);
		collection->items.items[top].through_link = real != NULL;
		if (ok && collection->items.items[top].type == ITEM_DIRECTORY)
			ok = collect_tree(collection, slot, base, why);
		claim_full_directories(collection, top);
	}
	free(real);
	return ok;
}

/* List an input that lay within an output, if the command has removed it. */
static bool collect_if_removed(struct collection *collection, const struct layout *layout,
			       const struct file *old, struct buf *why)
{
	struct stat st;

	if (old->type == FILE_MISSING || lstat(old->path, &st) == 0 || errno != ENOENT)
		return true;
	char *absolute = workspace_absolute(&layout->workspace, old->path);
	bool ok = true;

	for (uint32_t slot = 0; slot < layout->outputs.len; slot++) {
		const char *rest = path_within(layout->output_paths.items[slot], absolute);

		if (rest && *rest) {
			ok = collect_path(collection, slot, layout->outputs.items[slot], rest, why);
			break;
		}
	}
	free(absolute);
	return ok;
}

bool collect_outputs(struct collection *collection, const struct key *key, struct buf *why)
{
	const struct snapshot *snapshot = &key->snapshot;
	bool ok = true;

	for (uint32_t slot = 0; ok && slot < key->layout->outputs.len; slot++)
		ok = collect_slot(collection, key->layout, slot, why);
	for (size_t i = 0; ok && i < snapshot->files.len; i++) {
		const struct subject *subject = &snapshot->subjects.items[i];
		const struct files *tree = subject->tree == NO_TREE
						   ? NULL
						   : &snapshot->trees.items[subject->tree].files;

		if (!subject->edited)
			continue;
		ok = collect_if_removed(collection, key->layout, &snapshot->files.items[i], why);
		for (size_t j = 0; ok && tree && j < tree->len; j++)
			ok = collect_if_removed(collection, key->layout, &tree->items[j], why);
	}
	return ok;
}

/* Copy an open file into a blob. It is laid out as the file is, so that a restore can share it. */
static bool write_blob(struct blob_writer *writer, int fd, struct item *item,
		       const struct file *source)
{
	struct stat st;

	item->sparse = file_has_holes(fd);
	writer->dense = !item->sparse;
	if (!io_stream(fd, 0, &writer->sink) || !blob_finish(writer))
		return false;
	if (fstat(fd, &st) != 0)
		return false;
	if (writer->ref.size != source->stamp.size ||
	    clock_from(st.st_mtim) != source->stamp.modified) {
		errno = EBUSY; /* something is still writing it */
		return false;
	}
	return blob_commit(writer, item->mode & S_IXUSR);
}

static bool store_file(struct item *item, const struct file *source, struct cache *cache)
{
	struct blob_writer writer = { 0 };
	int fd = io_open(AT_FDCWD, source->path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);

	if (fd < 0)
		return false;

	bool ok = blob_begin(&writer, cache) && write_blob(&writer, fd, item, source);

	item->blob = writer.ref;
	blob_abandon(&writer);
	io_close(&fd);
	return ok;
}

bool collect_store(struct collection *collection, struct cache *cache, struct buf *why)
{
	for (size_t i = 0; i < collection->items.len; i++) {
		struct item *item = &collection->items.items[i];
		const struct file *source = &collection->sources.items[i];

		if (item->type == ITEM_FILE && !store_file(item, source, cache))
			return buf_fail(why, "%s: cannot be stored in %s: %s", source->path,
					cache->path, strerror(errno));
	}
	return true;
}

/* When the run was done with an item. */
struct finish {
	nanos time;
	struct item *item;
};

static int earliest_first(const void *a, const void *b)
{
	nanos first = ((const struct finish *)a)->time, second = ((const struct finish *)b)->time;

	return (first > second) - (first < second);
}

/* The ctime counts, and not the mtime, since a rename moves it and no command can set it back. */
void collect_number_turns(struct collection *collection)
{
	const size_t count = collection->items.len;
	struct finish *finishes = mem_array(count, sizeof *finishes);
	uint32_t turn = 0;
	nanos last = 0;

	for (size_t i = 0; i < count; i++) {
		struct item *item = &collection->items.items[i];
		nanos changed =
			item->type == ITEM_REMOVED ? 0 : collection->sources.items[i].stamp.changed;

		finishes[i] =
			(struct finish){ .time = LARGER(changed, item->last_call), .item = item };
	}
	qsort(finishes, count, sizeof *finishes, earliest_first);
	for (size_t i = 0; i < count; i++) {
		turn += finishes[i].time != last;
		last = finishes[i].time;
		finishes[i].item->turn = turn;
	}
	free(finishes);
}

void collect_freshen(const struct collection *collection, nanos newest)
{
	for (size_t i = 0; i < collection->items.len; i++) {
		const struct file *source = &collection->sources.items[i];

		if (!*collection->items.items[i].path && source->stamp.modified < newest)
			utimensat(AT_FDCWD, source->path, NULL, AT_SYMLINK_NOFOLLOW);
	}
}

void collect_free(struct collection *collection)
{
	files_free(&collection->old);
	index_free(&collection->old_index);
	files_free(&collection->sources);
	strvec_free(&collection->strings);
	free(collection->items.items);
}
