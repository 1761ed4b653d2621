#include "model.h"

#include "base/mem.h"
#include "base/path.h"
#include "key/listing.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

static uint32_t child_hash(const struct node *dir, struct span name)
{
	return xxh_short(xxh_of(name)) + (uint32_t)((uintptr_t)dir >> 4) * 0x9e3779b1U;
}

bool node_is_volatile(const struct node *node)
{
	return node->written || node->fresh;
}

/* A directory that arrives by rename may bring anything, even at paths that were seen absent. */
static bool is_in_moved_directory(const struct node *node)
{
	for (node = node->parent; node; node = node->parent)
		if (node->moved_here)
			return true;
	return false;
}

static struct node *add_node(struct model *model, struct node *dir, char *path)
{
	struct node *node = mem_array(1, sizeof *node);
	struct buf target = { 0 };

	node->before.path = path;
	node->before.no_follow = true;
	node->parent = dir;
	node->fresh = dir && (dir->before.type != FILE_DIRECTORY || is_in_moved_directory(node));
	if (!node->fresh)
		file_examine(&node->before, false);
	if (node->before.type == FILE_LINK && dir_read_link(AT_FDCWD, path, &target))
		node->target = buf_take(&target);
	if (dir) {
		node->next_sibling = dir->first_child;
		dir->first_child = node;
		index_add(&model->index, child_hash(dir, span_of(path_base(path))),
			  model->nodes.len);
	}
	*VEC_ADD(&model->nodes) = node;
	return node;
}

bool model_init(struct model *model, const struct strvec *excludes, struct buf *why)
{
	*model = (struct model){ 0 };
	if (!place_init(&model->place, NULL, why))
		return false;
	place_globs(&model->place, excludes, &model->excludes);
	model->root = add_node(model, NULL, mem_string("/"));
	return true;
}

void model_free(struct model *model)
{
	for (size_t i = 0; i < model->nodes.len; i++) {
		struct node *node = model->nodes.items[i];

		free(node->before.path);
		free(node->target);
		free(node->listing);
		free(node->state);
		free(node);
	}
	free(model->nodes.items);
	index_free(&model->index);
	strvec_free(&model->excludes);
	place_free(&model->place);
	report_free(&model->report);
}

static struct node *find_child(const struct model *model, const struct node *dir, struct span name)
{
	struct index_probe probe = index_probe(&model->index, child_hash(dir, name));

	while (index_next(&probe)) {
		struct node *node = model->nodes.items[probe.position];

		if (node->parent == dir && span_equal(span_of(path_base(node->before.path)), name))
			return node;
	}
	return NULL;
}

struct node *model_child(struct model *model, struct node *dir, struct span name)
{
	struct node *node = find_child(model, dir, name);
	struct buf path = { 0 };

	if (node)
		return node;
	buf_format(&path, "%s/%.*s", dir->parent ? dir->before.path : "", (int)name.len, name.data);
	return add_node(model, dir, buf_take(&path));
}

enum file_type node_type_now(const struct node *node)
{
	struct file now = { .path = node->before.path, .no_follow = true };

	if (!node_is_volatile(node))
		return node->before.type;
	file_examine(&now, false);
	return now.type;
}

const char *model_local_path(const struct model *model, const struct node *node)
{
	const char *rest = path_within(model->place.cwd, node->before.path);

	return !rest ? node->before.path : *rest ? rest : ".";
}

/* The names of the directories above the working directory are not for a glob to match. */
bool model_excludes(const struct model *model, const struct node *node)
{
	if (!model->excludes.len)
		return false;
	char *way = path_relative(model->place.cwd, node->before.path);
	bool excluded = strcmp(way, ".") != 0 &&
			path_excluded(&model->excludes, model_local_path(model, node), way);

	free(way);
	return excluded;
}

void model_look(struct node *node)
{
	node->input |= !node->written;
}

char *model_listing(const struct model *model, const struct node *dir)
{
	const char *local = model_local_path(model, dir);
	struct dir_list list = { 0 };
	struct listing listing = { 0 };
	struct buf state = { 0 };

	dir_list(&list, AT_FDCWD, dir->before.path, O_NOFOLLOW);
	for (size_t i = 0; i < list.len; i++) {
		const struct node *child = find_child(model, dir, span_of(list.items[i].name));

		if (!child || !child->written)
			listing_add(&listing, &model->excludes, local, list.items[i]);
	}
	for (const struct node *child = dir->first_child; child; child = child->next_sibling)
		if (child->written)
			listing_add(&listing, &model->excludes, local,
				    (struct dir_item){ .name = path_base(child->before.path),
						       .type = child->before.type });
	listing_describe(&state, &listing);
	dir_list_free(&list);
	return buf_take(&state);
}

void model_list(struct model *model, struct node *node)
{
	if (!node->listing && node->before.type == FILE_DIRECTORY)
		node->listing = model_listing(model, node);
}

/* This is the last moment at which what the path holds can be had. */
static void keep_state(struct model *model, struct node *node)
{
	struct file now = { .path = node->before.path, .no_follow = true };
	struct buf state = { 0 };

	if (manifest_needs_content(node->kind, &node->before) && !model_excludes(model, node)) {
		file_examine(&now, true);
		if (!now.hashed || !stamp_equal(&now.stamp, &node->before.stamp))
			model_incomplete(model, "%s: changed during the run, or cannot be read",
					 now.path);
		node->before.hash = now.hash;
	}
	manifest_describe(&state, node->kind, &node->before);
	node->state = buf_take(&state);
}

void model_write(struct model *model, struct node *node, enum input_aspect kind)
{
	if (node->written)
		return;
	/* A compiler that has looked at its output unlinks it, unless it is empty or absent. */
	if (node->probed && kind == ASPECT_OVERWRITE)
		kind = ASPECT_REPLACE;
	node->kind = node->input ? ASPECT_PATH : kind;
	node->written = true;
	if (!node->fresh)
		keep_state(model, node);
	if (node->parent)
		model_look(node->parent);
}

void model_make(struct model *model, struct node *node)
{
	model_look(node);
	if (node_type_now(node) == FILE_MISSING)
		model_write(model, node, ASPECT_PATH);
}

void model_incomplete(struct model *model, const char *format, ...)
{
	va_list args;

	if (model->report.incomplete.len)
		return;
	va_start(args, format);
	buf_vformat(&model->report.incomplete, format, args);
	va_end(args);
}

void model_volatile(struct model *model, const char *what, const char *object)
{
	if (!model->report.volatility.len)
		buf_format(&model->report.volatility, "it %s %s", what, object);
}
