#include "key/manifest.h"

#include "base/mem.h"
#include "key/env.h"
#include "key/listing.h"
#include "store/pairs.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

static const char *pair_prefix(enum input_aspect kind)
{
	switch (kind) {
	case ASPECT_READ:
		return "read:";
	case ASPECT_PATH:
		return "path:";
	case ASPECT_EDIT:
		return "edit:";
	case ASPECT_LIST:
		return "list:";
	case ASPECT_OVERWRITE:
		return "overwrite:";
	case ASPECT_REPLACE:
		return "replace:";
	case ASPECT_LOCATION:
		return "location:";
	case ASPECT_VARIABLE:
		return "variable:";
	case ASPECT_TARGET:
		return "produces:";
	default:
		return NULL;
	}
}

bool manifest_is_aspect(uint8_t byte)
{
	return pair_prefix((enum input_aspect)byte) != NULL;
}

void manifest_add(struct manifest *manifest, enum input_aspect kind, const char *path,
		  const char *state)
{
	*VEC_ADD(manifest) = (struct manifest_item){ .kind = kind,
						     .path = mem_string(path),
						     .state = state ? mem_string(state) : NULL };
}

static void free_item(struct manifest_item *item)
{
	free(item->path);
	free(item->state);
}

void manifest_free(struct manifest *manifest)
{
	for (size_t i = 0; i < manifest->len; i++)
		free_item(&manifest->items[i]);
	free(manifest->items);
	files_free(&manifest->served);
	*manifest = (struct manifest){ 0 };
}

static int by_path(const void *a, const void *b)
{
	const struct manifest_item *first = a, *second = b;
	int order = strcmp(first->path, second->path);

	return order ? order : (int)first->kind - (int)second->kind;
}

void manifest_encode(struct manifest *manifest, struct buf *encoded)
{
	size_t kept = 0;

	VEC_SORT(manifest, by_path);
	for (size_t i = 0; i < manifest->len; i++) {
		struct manifest_item item = manifest->items[i];

		if (kept && by_path(&manifest->items[kept - 1], &item) == 0) {
			free_item(&item);
			continue;
		}
		manifest->items[kept++] = item;
		wire_put_u8(encoded, (uint8_t)item.kind);
		wire_put_string(encoded, item.path);
	}
	manifest->len = kept;
}

bool manifest_decode(struct manifest *manifest, struct span encoded)
{
	struct wire in = { .rest = encoded };

	while (wire_more(&in)) {
		uint8_t kind = wire_u8(&in);
		const char *path = wire_string(&in);

		if (!manifest_is_aspect(kind) || !*path)
			return false;
		manifest_add(manifest, (enum input_aspect)kind, path, NULL);
	}
	return wire_done(&in);
}

/* Whether writing here gives the same file as it would if nothing were here. */
static bool is_free(enum input_aspect kind, const struct file *file)
{
	if (kind != ASPECT_OVERWRITE && kind != ASPECT_REPLACE)
		return false;
	return file->type == FILE_MISSING ||
	       (file->type == FILE_REGULAR &&
		(kind == ASPECT_REPLACE ||
		 ((file->mode & 07777) == file_default_mode() && !file->linked)));
}

bool manifest_needs_content(enum input_aspect kind, const struct file *file)
{
	return file->type == FILE_REGULAR && kind != ASPECT_LIST && !is_free(kind, file);
}

void manifest_describe(struct buf *state, enum input_aspect kind, const struct file *file)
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
		   kind != ASPECT_READ) {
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

static bool needs_look(const struct manifest_item *item)
{
	return !item->state && item->kind != ASPECT_VARIABLE && item->kind != ASPECT_TARGET &&
	       item->kind != ASPECT_LOCATION;
}

/* Examine and hash, in order, the items that have no state yet. */
static void examine(const struct manifest *manifest, const struct layout *layout,
		    struct cache *cache, struct files *files)
{
	struct buf scope = { 0 };

	wire_put_string(&scope, layout->place.cwd);
	for (size_t i = 0; i < manifest->len; i++)
		if (needs_look(&manifest->items[i]))
			files_adopt(files, mem_string(manifest->items[i].path))->no_follow =
				manifest->items[i].kind != ASPECT_READ;
	files_stat(files);
	for (size_t i = 0, at = 0; i < manifest->len; i++) {
		if (!needs_look(&manifest->items[i]))
			continue;
		struct file *file = &files->items[at++];

		file->wanted = manifest_needs_content(manifest->items[i].kind, file);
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

static void describe_unseen(struct buf *state, const struct manifest_item *item,
			    const struct place *place)
{
	if (item->state)
		buf_add_string(state, item->state);
	else if (item->kind == ASPECT_VARIABLE)
		env_describe(state, place, item->path);
	else
		buf_add_string(state, item->kind == ASPECT_LOCATION ? place->cwd : "target");
}

static void note_file(struct manifest *manifest, const struct file *file)
{
	if (file->hashed)
		manifest->newest = LARGER(manifest->newest, file->stamp.modified);
	if (file->hashed && file->served) {
		struct file *copy = files_adopt(&manifest->served, mem_string(file->path));

		copy->stamp = file->stamp;
		copy->hash = file->hash;
	}
}

bool manifest_add_pairs(struct manifest *manifest, const struct layout *layout, struct cache *cache,
			const struct since *since, struct buf *pairs, struct buf *why)
{
	struct files files = { 0 };
	struct buf state = { 0 };
	bool ok = true;

	examine(manifest, layout, cache, &files);
	for (size_t i = 0, at = 0; ok && i < manifest->len; i++) {
		const struct manifest_item *item = &manifest->items[i];
		struct file *file = needs_look(item) ? &files.items[at++] : NULL;

		buf_resize(&state, 0);
		if (!file)
			describe_unseen(&state, item, &layout->place);
		else if (item->kind == ASPECT_LIST && file->type == FILE_DIRECTORY)
			describe_list(&state, file, layout);
		else
			manifest_describe(&state, item->kind, file);
		if (file)
			note_file(manifest, file);
		ok = !file || held_still(file, since, why);
		/* To a traced command, a file that it may not have is a fact like any other. */
		if (file && file->error == EACCES && item->kind == ASPECT_PATH)
			file->error = 0;
		pairs_put(pairs, pair_prefix(item->kind), span_of(item->path), buf_span(&state));
	}
	ok = ok && files_check(&files, why);
	files_free(&files);
	buf_free(&state);
	return ok;
}
