#include "key/snapshot.h"

#include "base/mem.h"
#include "base/path.h"
#include "known/command_line.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Whether a tracer is sure to find the files that the command line leads to. */
static bool is_left_to_tracer(const struct key_spec *spec)
{
	return spec->trace && !spec->try_trace;
}

static struct subject *add(struct snapshot *snapshot, const char *path, enum role role,
			   size_t index)
{
	struct subject *subject = VEC_ADD(&snapshot->subjects);

	files_adopt(&snapshot->files, mem_string(path));
	*subject = (struct subject){ .role = role, .index = index, .tree = NO_TREE };
	return subject;
}

/* Devices that hold nothing, and the names of streams that are recorded anyway. */
static bool is_harmless(const char *path)
{
	static const char *const names[] = {
		"/dev/null", "/dev/zero", "/dev/stdout", "/dev/stderr", "/dev/fd/1", "/dev/fd/2",
	};

	for (size_t i = 0; i < COUNT(names); i++)
		if (strcmp(path, names[i]) == 0)
			return true;
	return false;
}

/* Whether the key covers a path in another way, or must not cover it. */
static bool is_spoken_for(const struct layout *layout, const char *path)
{
	char *absolute = workspace_absolute(&layout->workspace, path);
	const char *tool = layout_in_cache(layout, FOLDER_TOOLS, absolute); /* for {cache} */
	bool spoken =
		is_harmless(absolute) || (tool && strspn(tool, "0123456789abcdef") == KEY_DIGITS);

	for (size_t i = 0; !spoken && i < layout->output_paths.len; i++)
		spoken = path_within(layout->output_paths.items[i], absolute) ||
			 path_within(absolute, layout->output_paths.items[i]);
	for (size_t i = 0; !spoken && i < layout->modtimes.len; i++) {
		char *other = workspace_absolute(&layout->workspace, layout->modtimes.items[i]);

		spoken = strcmp(other, absolute) == 0;
		free(other);
	}
	free(absolute);
	return spoken;
}

static void add_argument(struct snapshot *snapshot, const struct layout *layout, size_t index)
{
	struct strvec paths = { 0 };

	arguments_paths(layout->spec->argv.items[index], !is_left_to_tracer(layout->spec), &paths);
	for (size_t i = 0; i < paths.len; i++)
		if (!is_spoken_for(layout, paths.items[i]))
			add(snapshot, paths.items[i], ROLE_ARGUMENT, index);
	strvec_free(&paths);
}

static void add_interpreters(struct snapshot *snapshot, const char *program)
{
	struct strvec paths = { 0 };

	snapshot->searched_path = interpreters_find(program, &paths);
	for (size_t i = 0; i < paths.len; i++)
		add(snapshot, paths.items[i], ROLE_INTERPRETER, i);
	strvec_free(&paths);
}

static void add_subjects(struct snapshot *snapshot, const struct layout *layout,
			 const char *program)
{
	const struct key_spec *spec = layout->spec;

	if (!spec->tool_version)
		add(snapshot, program, ROLE_PROGRAM, 0);
	if (!spec->tool_version && !is_left_to_tracer(spec))
		add_interpreters(snapshot, program);
	for (size_t i = 1; !spec->no_arg_files && i < spec->argv.len; i++)
		add_argument(snapshot, layout, i);
	for (size_t i = 0; i < layout->depends.len; i++)
		add(snapshot, layout->depends.items[i], ROLE_DEPENDS, i)->edited =
			layout_is_output(layout, layout->depends.items[i]);
	for (size_t i = 0; i < layout->modtimes.len; i++)
		add(snapshot, layout->modtimes.items[i], ROLE_MODTIME, i)->edited =
			layout_is_output(layout, layout->modtimes.items[i]);
}

/* Make a file count as absent, and keep it so whatever the run does. */
static void disregard(struct file *file, struct subject *subject)
{
	free(file->via);
	*file = (struct file){ .path = file->path };
	subject->edited = true;
}

static bool is_stdin(const char *path)
{
	return strcmp(path, "/dev/stdin") == 0 || strcmp(path, "/dev/fd/0") == 0;
}

/* Whether the file that an argument may name is left out of the key. */
static bool is_disregarded(const struct file *file, const struct key_spec *spec)
{
	/* Most arguments are no paths at all. */
	if (file->error == ENAMETOOLONG)
		return true;
	/* A tracer sees for itself which files are read. */
	if (is_left_to_tracer(spec) && file->type != FILE_SPECIAL)
		return true;
	if (!is_stdin(file->path))
		return false;
	return file->type == FILE_SPECIAL || spec->input || spec->no_input;
}

static bool judge(struct snapshot *snapshot, const struct layout *layout, size_t at,
		  struct buf *why)
{
	struct file *file = &snapshot->files.items[at];
	struct subject *subject = &snapshot->subjects.items[at];

	if (subject->role == ROLE_ARGUMENT && is_disregarded(file, layout->spec))
		disregard(file, subject);
	if (subject->role == ROLE_MODTIME)
		file->wanted = false;
	else if (file->type == FILE_SPECIAL && !is_harmless(file->path))
		return buf_fail(why, "%s: a stream or device cannot be keyed", file->path);
	bool is_glob = file->type == FILE_MISSING && tree_is_glob(file->path);

	if (subject->role != ROLE_DEPENDS || (file->type != FILE_DIRECTORY && !is_glob))
		return true;
	subject->tree = snapshot->trees.len;
	return tree_snapshot(VEC_ADD(&snapshot->trees), file->path, is_glob, layout,
			     snapshot->known, why);
}

bool snapshot_take(struct snapshot *snapshot, const struct layout *layout, const char *program,
		   struct tree_cache *known, struct buf *why)
{
	*snapshot = (struct snapshot){ .known = known };
	add_subjects(snapshot, layout, program);
	files_stat(&snapshot->files);
	for (size_t i = 0; i < snapshot->files.len; i++)
		if (!judge(snapshot, layout, i, why))
			return false;
	return files_check(&snapshot->files, why);
}

void snapshot_free(struct snapshot *snapshot)
{
	for (size_t i = 0; i < snapshot->trees.len; i++)
		tree_free(&snapshot->trees.items[i]);
	free(snapshot->trees.items);
	free(snapshot->subjects.items);
	files_free(&snapshot->files);
	*snapshot = (struct snapshot){ 0 };
}

void snapshot_missing(const struct snapshot *snapshot, struct strvec *paths)
{
	for (size_t i = 0; i < snapshot->files.len; i++) {
		const struct subject *subject = &snapshot->subjects.items[i];
		const struct file *file = &snapshot->files.items[i];
		bool is_glob = subject->tree != NO_TREE;

		if (subject->role != ROLE_DEPENDS && subject->role != ROLE_MODTIME)
			continue;
		if (subject->edited || file->type != FILE_MISSING || file->error)
			continue;
		if (is_glob && snapshot->trees.items[subject->tree].files.len)
			continue;
		strvec_add(paths, file->path);
	}
}

/* The first path at which two walks part or differ; or NULL. */
static const char *first_difference(const struct files *before, const struct files *now)
{
	for (size_t i = 0; i < LARGER(before->len, now->len); i++) {
		if (i == before->len || i == now->len ||
		    strcmp(before->items[i].path, now->items[i].path) != 0)
			return (before->len > now->len ? before : now)->items[i].path;
		if (!file_unchanged(&before->items[i], &now->items[i]))
			return before->items[i].path;
	}
	return NULL;
}

static const char *changed_input(const struct snapshot *before, const struct snapshot *now,
				 size_t at)
{
	const struct file *old = &before->files.items[at], *new = &now->files.items[at];
	const struct subject *subject = &before->subjects.items[at];

	if (subject->edited)
		return NULL;
	if (!file_unchanged(old, new) ||
	    (subject->role == ROLE_MODTIME && old->stamp.modified != new->stamp.modified))
		return old->path;
	if (subject->tree == NO_TREE)
		return NULL;
	return first_difference(&before->trees.items[subject->tree].files,
				&now->trees.items[now->subjects.items[at].tree].files);
}

static enum change blame_command(const struct file *old, const struct file *new, struct buf *why)
{
	const char *how = "changed during the run; declare it with --produces, and with "
			  "--depends too if it is read first";

	if (old->type == FILE_MISSING && !old->via)
		how = "made during the run, but not declared with --produces";
	else if (new->type == FILE_MISSING && !new->via)
		how = "removed during the run, which --trace can replay but --produces cannot";
	buf_set(why, "%s: %s", old->path, how);
	return CHANGE_UNDECLARED;
}

enum change snapshot_compare(const struct snapshot *before, const struct snapshot *now,
			     struct buf *why)
{
	for (size_t i = 0; i < LARGER(before->files.len, now->files.len); i++) {
		if (i == before->files.len || i == now->files.len ||
		    strcmp(before->files.items[i].path, now->files.items[i].path) != 0) {
			buf_set(why, "an interpreter or a response file changed during the run");
			return CHANGE_INPUT;
		}

		const struct file *old = &before->files.items[i], *new = &now->files.items[i];
		const char *path = changed_input(before, now, i);

		if (!path)
			continue;
		/* Content that changes under the same stamp, as in /proc, is no output. */
		if (before->subjects.items[i].role == ROLE_ARGUMENT &&
		    !file_looks_unchanged(old, new))
			return blame_command(old, new, why);
		buf_set(why, "%s: changed during the run", path);
		return CHANGE_INPUT;
	}
	return CHANGE_NONE;
}
