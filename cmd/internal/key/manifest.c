#include "key/manifest.h"

#include "base/mem.h"
#include "base/path.h"
#include "key/env.h"
#include "key/listing.h"
#include "key/machine.h"
#include "store/pairs.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#define NO_FILE SIZE_MAX

void manifest_add(struct manifest *manifest, enum input_aspect aspect, const char *path,
		  const char *state)
{
	*VEC_ADD(manifest) = (struct manifest_item){ .aspect = aspect,
						     .path = mem_string(path),
						     .state = state ? mem_string(state) : NULL };
}

bool manifest_is_absence(const struct manifest_item *item)
{
	return item->aspect == ASPECT_TYPE && item->state && strcmp(item->state, "missing") == 0;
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

	return order ? order : (int)first->aspect - (int)second->aspect;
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
		wire_put_u8(encoded, (uint8_t)item.aspect);
		wire_put_string(encoded, item.path);
	}
	manifest->len = kept;
}

bool manifest_next(struct wire *in, enum input_aspect *aspect, const char **path)
{
	if (!wire_more(in))
		return false;
	*aspect = wire_u8(in);
	*path = wire_string(in);
	in->bad |= !aspect_prefix(*aspect) || !**path;
	return !in->bad;
}

bool manifest_decode(struct manifest *manifest, struct span encoded)
{
	struct wire in = { .rest = encoded };
	enum input_aspect aspect;
	const char *path;

	while (manifest_next(&in, &aspect, &path))
		manifest_add(manifest, aspect, path, NULL);
	return wire_done(&in);
}

static bool is_placeholder(const struct manifest *manifest, const char *dir, const char *name)
{
	if (!manifest->placeholders)
		return false;
	char *path = path_join(dir, name);
	bool found = strvec_has(manifest->placeholders, path);

	free(path);
	return found;
}

static bool makes(const struct manifest *manifest, const char *dir, const char *name)
{
	static const enum input_aspect outputs[] = { ASPECT_OVERWRITE, ASPECT_REPLACE,
						     ASPECT_MKDIR };
	struct manifest_item wanted = { .path = path_join(dir, name) };
	bool found = false;

	for (size_t i = 0; !found && i < COUNT(outputs); i++) {
		wanted.aspect = outputs[i];
		found = bsearch(&wanted, manifest->items, manifest->len, sizeof wanted, by_path);
	}
	free(wanted.path);
	return found;
}

/* A directory that the run makes if need be lists as empty while it is missing. */
static void describe_listing(struct buf *state, const struct manifest *manifest,
			     enum input_aspect aspect, struct file *file,
			     const struct layout *layout)
{
	char *local = place_local(&layout->place, layout->place.cwd, file->path);
	struct listing listing = { .aspect = aspect, .excludes = &layout->excludes, .dir = local };
	struct dir_list list = { 0 };

	if (file->type == FILE_DIRECTORY && !dir_list(&list, AT_FDCWD, file->path, 0))
		file->error = errno;
	for (size_t i = 0; i < list.len; i++) {
		if (is_placeholder(manifest, file->path, list.items[i].name))
			continue;
		if (aspect == ASPECT_LIST || !makes(manifest, file->path, list.items[i].name))
			listing_add(&listing, list.items[i]);
	}
	listing_describe(state, &listing);
	dir_list_free(&list);
	free(local);
}

/* Examine and hash what the items need. Returns the position of each item's file. */
static size_t *examine(const struct manifest *manifest, const struct layout *layout,
		       struct cache *cache, struct files *files)
{
	size_t *positions = mem_array(manifest->len, sizeof *positions);
	struct buf scope = { 0 };

	for (size_t i = 0; i < manifest->len; i++) {
		const struct manifest_item *item = &manifest->items[i];
		const struct file *last = files->len ? &files->items[files->len - 1] : NULL;
		bool no_follow = item->aspect != ASPECT_READ;

		positions[i] = NO_FILE;
		if (item->state || !aspect_has_file(item->aspect))
			continue;
		if (!last || last->no_follow != no_follow || strcmp(last->path, item->path) != 0)
			files_adopt(files, mem_string(item->path))->no_follow = no_follow;
		positions[i] = files->len - 1;
	}
	files_stat(files);
	for (size_t i = 0; i < files->len; i++) {
		struct file *file = &files->items[i];

		if (is_placeholder(manifest, ".", file->path))
			*file = (struct file){ .path = file->path, .no_follow = file->no_follow };
		file->wanted = false;
	}
	wire_put_string(&scope, layout->place.cwd);
	for (size_t i = 0; i < manifest->len; i++) {
		if (positions[i] != NO_FILE &&
		    aspect_needs_content(manifest->items[i].aspect, &files->items[positions[i]])) {
			files->items[positions[i]].wanted = true;
			wire_put_string(&scope, manifest->items[i].path);
		}
	}
	files_hash(files, cache, buf_span(&scope));
	buf_free(&scope);
	return positions;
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

/* Shells and compilers name the working directory as $PWD spells it. */
static void describe_location(struct buf *state, const struct place *place, const char *part)
{
	if (strcmp(part, "name") == 0)
		buf_add_string(state, path_base(place_base(place)));
	else if (place->cwd_alias)
		buf_format(state, "%s as %s", place->cwd, place->cwd_alias);
	else
		buf_add_string(state, place->cwd);
}

static void describe_other(struct buf *state, const struct manifest_item *item,
			   const struct place *place)
{
	if (item->state)
		buf_add_string(state, item->state);
	else if (item->aspect == ASPECT_VARIABLE)
		env_describe(state, place, item->path);
	else if (item->aspect == ASPECT_FACT)
		machine_describe(state, item->path);
	else if (item->aspect == ASPECT_PROGRAM)
		machine_describe_program(state, item->path);
	else if (item->aspect == ASPECT_LIBRARIES)
		machine_describe_libraries(state, item->path);
	else if (item->aspect == ASPECT_AROUND)
		machine_describe_around(state, place_base(place), item->path);
	else if (item->aspect == ASPECT_LOCATION)
		describe_location(state, place, item->path);
	else
		buf_add_string(state, "target");
}

static void add_item_pairs(const struct manifest *manifest, const struct manifest_item *item,
			   struct file *file, const struct layout *layout, struct buf *state,
			   struct buf *pairs)
{
	buf_resize(state, 0);
	if (item->aspect == ASPECT_VARIABLES) {
		env_add_named(pairs, layout->spec, &layout->place, item->path);
		return;
	}
	if (item->aspect == ASPECT_ENVIRONMENT) {
		env_add_all(pairs, layout->spec, &layout->place, strcmp(item->path, "all") == 0);
		return;
	}
	if (!file)
		describe_other(state, item, &layout->place);
	else if (item->aspect == ASPECT_LOCK && manifest->locks_are_free)
		buf_add_string(state, "free");
	else if (aspect_is_listing(item->aspect))
		describe_listing(state, manifest, item->aspect, file, layout);
	else
		aspect_describe(state, item->aspect, file, NULL);
	pairs_put(pairs, aspect_prefix(item->aspect), span_of(item->path), buf_span(state));
}

static void note_file(struct manifest *manifest, struct file *file)
{
	if (file->hashed)
		manifest->newest = LARGER(manifest->newest, file->stamp.modified);
	if (file->hashed && file->served) {
		struct file *copy = files_adopt(&manifest->served, mem_string(file->path));

		copy->stamp = file->stamp;
		copy->hash = file->hash;
	}
	/* To a traced command, a file that it may not have is a fact like any other. */
	if (file->error == EACCES && file->no_follow)
		file->error = 0;
}

bool manifest_add_pairs(struct manifest *manifest, const struct layout *layout, struct cache *cache,
			const struct since *since, struct buf *pairs, struct buf *why)
{
	struct files files = { 0 };
	struct buf state = { 0 };
	size_t *positions = examine(manifest, layout, cache, &files);
	bool ok = true;

	for (size_t i = 0; i < manifest->len; i++) {
		add_item_pairs(manifest, &manifest->items[i],
			       positions[i] == NO_FILE ? NULL : &files.items[positions[i]], layout,
			       &state, pairs);
		manifest->items[i].end = pairs->len;
	}
	for (size_t i = 0; i < files.len; i++) {
		ok = ok && held_still(&files.items[i], since, why);
		note_file(manifest, &files.items[i]);
	}
	ok = ok && files_check(&files, why);
	files_free(&files);
	buf_free(&state);
	free(positions);
	return ok;
}
