#include "key/snapshot.h"

#include "base/dir.h"
#include "base/mem.h"
#include "base/path.h"
#include "store/note.h"
#include "store/pairs.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct tree_walk {
	struct walk walk;
	const struct tree *tree;
	const struct strvec *globs;
	struct strvec output_paths; /* relative to the root */
	char *cache;                /* likewise, or NULL. It may hold the user's files too */
};

bool tree_is_glob(const char *path)
{
	return strpbrk(path, "*?[") != NULL;
}

/* What follows the root in a path that the walk made. */
static const char *below(const struct tree *tree, const char *path)
{
	return path_within(tree->root, path);
}

static enum walk_choice choose(const struct walk *walk, const char *path)
{
	const struct tree_walk *self = (const struct tree_walk *)walk;
	const char *rest = below(self->tree, path);
	enum path_match match = self->tree->glob ? path_match(self->tree->glob, rest) : PATH_MATCH;
	enum walk_choice choice = match == PATH_MATCH ? WALK_TAKE : WALK_ENTER;

	if (match == PATH_NO_MATCH || path_excluded(self->globs, path, rest) ||
	    atomic_file_is_temporary(path_base(path)))
		return WALK_SKIP;
	const char *in_cache = self->cache ? path_within(self->cache, rest) : NULL;

	if (in_cache && cache_owns(in_cache))
		return WALK_SKIP;
	if (self->cache && path_within(rest, self->cache))
		choice = WALK_ENTER;
	for (size_t i = 0; i < self->output_paths.len; i++) {
		const char *output = path_within(rest, self->output_paths.items[i]);

		if (output && !*output)
			return WALK_SKIP;
		if (output)
			choice = WALK_ENTER;
	}
	return choice;
}

static void find_outputs(struct tree_walk *walk, const struct layout *layout)
{
	char *root = workspace_absolute(&layout->workspace, walk->tree->root);

	const char *cache = layout->cache ? path_within(root, layout->cache) : NULL;

	walk->cache = cache ? path_clean(cache) : NULL;
	for (size_t i = 0; i < layout->output_paths.len; i++) {
		const char *rest = path_within(root, layout->output_paths.items[i]);

		if (rest && *rest)
			strvec_add(&walk->output_paths, rest);
	}
	free(root);
}

/* Split a glob where its first wild component starts. A directory called [id] is not wild. */
static void split_glob(struct tree *tree, const char *glob)
{
	size_t wild = strcspn(glob, "*?[");

	for (const char *slash; glob[wild] == '[' && (slash = strchr(glob + wild, '/'));) {
		char *dir = mem_substring(glob, (size_t)(slash - glob));
		bool exists = access(dir, F_OK) == 0;

		free(dir);
		if (!exists)
			break;
		wild = (size_t)(slash - glob) + strcspn(slash, "*?[");
	}
	char *fixed = mem_substring(glob, wild);

	tree->root = path_parent(fixed);
	tree->glob = mem_string(glob + (path_base(fixed) - fixed));
	free(fixed);
}

static bool borrow(struct tree *tree, const struct tree_cache *known)
{
	for (const struct tree *kept = known->items; kept < known->items + known->len; kept++) {
		if (strcmp(kept->root, tree->root) == 0 &&
		    strcmp(kept->glob ? kept->glob : "", tree->glob ? tree->glob : "") == 0) {
			tree_free(tree);
			*tree = *kept;
			tree->borrowed = true;
			break;
		}
	}
	return tree->borrowed;
}

void tree_cache_free(struct tree_cache *known)
{
	while (known->len)
		tree_free(&known->items[--known->len]);
}

bool tree_snapshot(struct tree *tree, const char *path, bool is_glob, const struct layout *layout,
		   struct tree_cache *known, struct buf *why)
{
	struct tree_walk walk = { .walk = { .follow_links = true, .choose = choose },
				  .tree = tree,
				  .globs = &layout->excludes };

	*tree = (struct tree){ 0 };
	if (is_glob)
		split_glob(tree, path);
	else
		tree->root = mem_string(path);
	struct file root = { .path = tree->root };

	file_examine(&root, false);
	if (root.type != FILE_DIRECTORY && !root.error)
		return true;
	find_outputs(&walk, layout);
	/* An output in the tree is left out of it, and the next key may have another. */
	tree->known = walk.output_paths.len ? NULL : known;
	if (tree->known && borrow(tree, known)) {
		free(walk.cache);
		return true;
	}
	bool ok = walk_tree(&walk.walk, tree->root, why);

	VEC_RESERVE(&tree->files, walk.walk.len);
	for (size_t i = 0; i < walk.walk.len; i++) {
		files_adopt(&tree->files, walk.walk.items[i].path)->type = walk.walk.items[i].type;
		walk.walk.items[i].path = NULL;
	}
	walk_free(&walk.walk);
	strvec_free(&walk.output_paths);
	free(walk.cache);
	files_stat(&tree->files);
	return ok && files_check(&tree->files, why);
}

static void compute_digest(struct tree *tree)
{
	struct xxh_state state;
	struct buf batch = { 0 };

	xxh_begin(&state);
	for (size_t i = 0; i < tree->files.len; i++) {
		const struct file *file = &tree->files.items[i];
		bool executable = file->type == FILE_REGULAR && file->mode & S_IXUSR;

		wire_put_string(&batch, below(tree, file->path));
		buf_add_char(&batch, (char)(executable ? 'x' : '0' + file->type));
		buf_add_span(&batch, SUM_SPAN(file->hash));
		wire_put_string(&batch, file->via ? file->via : "");
		if (batch.len > 16 * KIB || i + 1 == tree->files.len) {
			xxh_add(&state, buf_span(&batch));
			buf_resize(&batch, 0);
		}
	}
	tree->digest = xxh_end(&state);
	buf_free(&batch);
}

bool tree_hash(struct tree *tree, struct cache *cache, const struct strvec *excludes,
	       struct buf *why)
{
	if (tree->borrowed)
		return true;

	struct buf scope = { 0 };
	char *real = realpath(tree->root, NULL);

	wire_put_string(&scope, real ? real : "");
	wire_put_string(&scope, tree->glob ? tree->glob : "");
	for (size_t i = 0; i < excludes->len; i++)
		wire_put_string(&scope, excludes->items[i]);
	files_hash(&tree->files, cache, buf_span(&scope));
	compute_digest(tree);
	buf_free(&scope);
	free(real);
	if (!files_check(&tree->files, why))
		return false;
	if (tree->known && tree->known->len < COUNT(tree->known->items)) {
		tree->known->items[tree->known->len++] = *tree;
		tree->borrowed = true;
	}
	return true;
}

void tree_pairs(const struct tree *tree, struct buf *pairs)
{
	struct buf state = { 0 };

	for (size_t i = 0; i < tree->files.len; i++) {
		buf_resize(&state, 0);
		file_describe(&state, &tree->files.items[i]);
		pairs_put(pairs, "", span_of(below(tree, tree->files.items[i].path)),
			  buf_span(&state));
	}
	buf_free(&state);
}

void tree_remember(const struct tree *tree, struct cache *cache)
{
	struct gts_sum id = note_id("tree", span_of(xxh_hex(tree->digest).text));
	struct buf pairs = { 0 };

	if (faccessat(cache_folder(cache, FOLDER_HINTS), gts_sum_hex(id).text, F_OK, 0) == 0)
		return;
	tree_pairs(tree, &pairs);
	note_write(cache, FOLDER_HINTS, id, buf_span(&pairs));
	buf_free(&pairs);
}

bool tree_recall(struct cache *cache, struct span digest, struct buf *pairs)
{
	return note_read(cache, FOLDER_HINTS, note_id("tree", digest), pairs);
}

void tree_free(struct tree *tree)
{
	if (tree->borrowed)
		return;
	free(tree->root);
	free(tree->glob);
	files_free(&tree->files);
}
