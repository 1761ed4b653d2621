#include "key/found.h"

#include "base/mem.h"
#include "cache/pairs.h"
#include "key/env.h"
#include "key/listing.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

static const char *pair_prefix(enum found_kind kind)
{
	switch (kind) {
	case FOUND_READ:
		return "read:";
	case FOUND_PATH:
		return "path:";
	case FOUND_EDIT:
		return "edit:";
	case FOUND_LIST:
		return "list:";
	case FOUND_OVERWRITE:
		return "overwrite:";
	case FOUND_REPLACE:
		return "replace:";
	case FOUND_LOCATION:
		return "location:";
	case FOUND_VARIABLE:
		return "variable:";
	case FOUND_TARGET:
		return "produces:";
	default:
		return NULL;
	}
}

bool found_is_kind(uint8_t byte)
{
	return pair_prefix((enum found_kind)byte) != NULL;
}

void found_add(struct found *found, enum found_kind kind, const char *path, const char *state)
{
	*VEC_ADD(found) =
		(struct found_item){ kind, mem_string(path), state ? mem_string(state) : NULL };
}

static void free_item(struct found_item *item)
{
	free(item->path);
	free(item->state);
}

void found_free(struct found *found)
{
	for (size_t i = 0; i < found->len; i++)
		free_item(&found->items[i]);
	free(found->items);
	files_free(&found->served);
	*found = (struct found){ 0 };
}

static int by_path(const void *a, const void *b)
{
	const struct found_item *first = a, *second = b;
	int order = strcmp(first->path, second->path);

	return order ? order : (int)first->kind - (int)second->kind;
}

void found_to_lead(struct found *found, struct buf *lead)
{
	size_t kept = 0;

	VEC_SORT(found, by_path);
	for (size_t i = 0; i < found->len; i++) {
		struct found_item item = found->items[i];

		if (kept && by_path(&found->items[kept - 1], &item) == 0) {
			free_item(&item);
			continue;
		}
		found->items[kept++] = item;
		wire_put_u8(lead, (uint8_t)item.kind);
		wire_put_string(lead, item.path);
	}
	found->len = kept;
}

bool found_from_lead(struct found *found, struct span lead)
{
	struct wire in = { .rest = lead };

	while (wire_more(&in)) {
		uint8_t kind = wire_u8(&in);
		const char *path = wire_string(&in);

		if (!found_is_kind(kind) || !*path)
			return false;
		found_add(found, (enum found_kind)kind, path, NULL);
	}
	return wire_done(&in);
}

/* Whether writing here gives the same file as it would if nothing were here. */
static bool is_free(enum found_kind kind, const struct file *file)
{
	if (kind != FOUND_OVERWRITE && kind != FOUND_REPLACE)
		return false;
	return file->type == FILE_MISSING ||
	       (file->type == FILE_REGULAR &&
		(kind == FOUND_REPLACE ||
		 ((file->mode & 07777) == draft_default_mode() && !file->linked)));
}

bool found_needs_content(enum found_kind kind, const struct file *file)
{
	return file->type == FILE_REGULAR && kind != FOUND_LIST && !is_free(kind, file);
}

void found_describe(struct buf *state, enum found_kind kind, const struct file *file)
{
	if (file->error == EACCES || is_free(kind, file)) {
		buf_add_string(state, file->error ? "denied" : "free");
		return;
	}
	file_describe(state, file);
	if (file->type == FILE_LINK) {
		buf_add_char(state, ' ');
		dir_read_link(AT_FDCWD, file->path, state);
	} else if ((file->type == FILE_REGULAR || file->type == FILE_DIRECTORY) &&
		   kind != FOUND_READ) {
		buf_format(state, " %o", (unsigned)file->mode & 07777);
	}
}

static void describe_list(struct buf *state, struct file *file, const struct layout *layout)
{
	char *local = place_local(&layout->place, layout->place.cwd, file->path);
	struct dir_list list = { 0 };
	struct listing listing = { 0 };

	if (!dir_list(&list, AT_FDCWD, file->path, 0))
		file->error = errno;
	for (size_t i = 0; i < list.len; i++)
		listing_add(&listing, &layout->excludes, local, list.items[i]);
	listing_describe(state, &listing);
	dir_list_free(&list);
	free(local);
}

static bool needs_look(const struct found_item *item)
{
	return !item->state && item->kind != FOUND_VARIABLE && item->kind != FOUND_TARGET &&
	       item->kind != FOUND_LOCATION;
}

/* Examine and hash, in order, the items that have no state yet. */
static void examine(const struct found *found, const struct layout *layout, struct cache *cache,
		    struct files *files)
{
	struct buf scope = { 0 };

	wire_put_string(&scope, layout->place.cwd);
	for (size_t i = 0; i < found->len; i++)
		if (needs_look(&found->items[i]))
			files_adopt(files, mem_string(found->items[i].path))->no_follow =
				found->items[i].kind != FOUND_READ;
	files_stat(files);
	for (size_t i = 0, at = 0; i < found->len; i++) {
		if (!needs_look(&found->items[i]))
			continue;
		struct file *file = &files->items[at++];

		file->wanted = found_needs_content(found->items[i].kind, file);
		if (file->wanted)
			wire_put_string(&scope, file->path);
	}
	files_hash(files, cache, buf_span(&scope));
	buf_free(&scope);
}

static bool held_still(const struct file *file, const struct since *since, struct buf *why)
{
	if (!since || file->error)
		return true;
	if (file->type != FILE_REGULAR)
		return buf_fail(why, "%s: an input that is %s", file->path,
				file->type == FILE_MISSING ? "missing after the run"
							   : "not a regular file");
	enum since_answer answer = since_judge(since, file);

	return answer == SINCE_UNCHANGED ||
	       buf_fail(why, "%s: %s", file->path,
			answer == SINCE_CHANGED ? "changed during the run"
						: "is on a file server whose clock is unknown, so "
						  "it takes one more run");
}

static void describe_unseen(struct buf *state, const struct found_item *item,
			    const struct place *place)
{
	if (item->state)
		buf_add_string(state, item->state);
	else if (item->kind == FOUND_VARIABLE)
		env_describe(state, place, item->path);
	else
		buf_add_string(state, item->kind == FOUND_LOCATION ? place->cwd : "target");
}

static void note_file(struct found *found, const struct file *file)
{
	if (file->hashed)
		found->newest = LARGER(found->newest, file->stamp.modified);
	if (file->hashed && file->served) {
		struct file *copy = files_adopt(&found->served, mem_string(file->path));

		copy->stamp = file->stamp;
		copy->hash = file->hash;
	}
}

bool found_add_pairs(struct found *found, const struct layout *layout, struct cache *cache,
		     const struct since *since, struct buf *pairs, struct buf *why)
{
	struct files files = { 0 };
	struct buf state = { 0 };
	bool ok = true;

	examine(found, layout, cache, &files);
	for (size_t i = 0, at = 0; ok && i < found->len; i++) {
		const struct found_item *item = &found->items[i];
		struct file *file = needs_look(item) ? &files.items[at++] : NULL;

		buf_resize(&state, 0);
		if (!file)
			describe_unseen(&state, item, &layout->place);
		else if (item->kind == FOUND_LIST && file->type == FILE_DIRECTORY)
			describe_list(&state, file, layout);
		else
			found_describe(&state, item->kind, file);
		if (file)
			note_file(found, file);
		ok = !file || held_still(file, since, why);
		/* To a traced command, a file that it may not have is a fact like any other. */
		if (file && file->error == EACCES && item->kind == FOUND_PATH)
			file->error = 0;
		pairs_put(pairs, pair_prefix(item->kind), span_of(item->path), buf_span(&state));
	}
	ok = ok && files_check(&files, why);
	files_free(&files);
	buf_free(&state);
	return ok;
}
