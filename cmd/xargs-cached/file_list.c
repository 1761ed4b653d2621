#include "file_list.h"

#include "base/index.h"
#include "base/mem.h"
#include "base/path.h"

#include <stdlib.h>
#include <string.h>

static const char *name_in_project(struct file_list *file_list, const char *path,
				   const struct workspace *workspace, const char *project)
{
	if (path_descends(path) && strcmp(workspace->cwd, project) == 0)
		return path;
	char *absolute = workspace_absolute(workspace, path);
	const char *within = path_within(project, absolute);

	strvec_adopt(&file_list->made_names, absolute);
	return within ? within : absolute;
}

/* Whether a name is met for the first time. If so, it is taken to be the next file's. */
static bool is_new(const struct file_list *file_list, struct index *index, const char *name)
{
	uint32_t hash = xxh_string(name);
	struct index_probe probe = index_probe(index, hash);

	while (index_next(&probe))
		if (strcmp(file_list->names[probe.position], name) == 0)
			return false;
	index_add(index, hash, file_list->files.len);
	return true;
}

void file_list_take(struct file_list *file_list, struct strvec *paths,
		    const struct workspace *workspace, const char *project)
{
	struct index index = { 0 };

	file_list->names = mem_array(paths->len, sizeof *file_list->names);
	index_reserve(&index, paths->len);
	VEC_RESERVE(&file_list->files, paths->len);
	for (size_t i = 0; i < paths->len; i++) {
		const char *name = name_in_project(file_list, paths->items[i], workspace, project);

		/* Through a link, a/../b need not be b. */
		if (!strstr(paths->items[i], "/../") && !is_new(file_list, &index, name))
			continue;
		file_list->names[file_list->files.len] = name;
		files_adopt(&file_list->files, paths->items[i]);
		paths->items[i] = NULL;
	}
	index_free(&index);
}

void file_list_free(struct file_list *file_list)
{
	strvec_free(&file_list->made_names);
	free(file_list->names);
	files_free(&file_list->files);
}
