#include "roster.h"

#include "base/index.h"
#include "base/mem.h"
#include "base/path.h"

#include <stdlib.h>
#include <string.h>

static const char *name_in_project(struct roster *roster, const char *path,
				   const struct place *place, const char *project)
{
	if (path_descends(path) && strcmp(place->cwd, project) == 0)
		return path;
	char *absolute = place_absolute(place, path);
	const char *within = path_within(project, absolute);

	strvec_adopt(&roster->made_names, absolute);
	return within ? within : absolute;
}

/* Whether a name is met for the first time. If so, it is taken to be the next file's. */
static bool is_new(const struct roster *roster, struct index *index, const char *name)
{
	uint32_t hash = xxh_string(name);
	struct index_probe probe = index_probe(index, hash);

	while (index_next(&probe))
		if (strcmp(roster->names[probe.position], name) == 0)
			return false;
	index_add(index, hash, roster->files.len);
	return true;
}

void roster_take(struct roster *roster, struct strvec *paths, const struct place *place,
		 const char *project)
{
	struct index index = { 0 };

	roster->names = mem_array(paths->len, sizeof *roster->names);
	index_reserve(&index, paths->len);
	VEC_RESERVE(&roster->files, paths->len);
	for (size_t i = 0; i < paths->len; i++) {
		const char *name = name_in_project(roster, paths->items[i], place, project);

		/* Through a link, a/../b need not be b. */
		if (!strstr(paths->items[i], "/../") && !is_new(roster, &index, name))
			continue;
		roster->names[roster->files.len] = name;
		files_adopt(&roster->files, paths->items[i]);
		paths->items[i] = NULL;
	}
	index_free(&index);
}

void roster_free(struct roster *roster)
{
	strvec_free(&roster->made_names);
	free(roster->names);
	files_free(&roster->files);
}
