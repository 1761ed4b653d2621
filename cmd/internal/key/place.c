#include "key/place.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/setting.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Keep spelling, which came from malloc, if it is another way to name dir. */
static char *alias_of(const char *dir, char *spelling)
{
	char *real = strcmp(dir, spelling) != 0 ? realpath(spelling, NULL) : NULL;
	bool same = real && strcmp(real, dir) == 0;

	free(real);
	if (same)
		return spelling;
	free(spelling);
	return NULL;
}

bool place_init(struct place *place, const char *root, struct buf *why)
{
	const char *pwd = setting_text("PWD");
	struct stat st;

	*place = (struct place){ .cwd = getcwd(NULL, 0) };
	if (!place->cwd)
		return buf_fail(why, "working directory: %s", strerror(errno));
	if (pwd && *pwd == '/')
		place->cwd_alias = alias_of(place->cwd, path_clean(pwd));
	if (!root)
		return true;
	place->root = realpath(root, NULL);
	if (!place->root || stat(place->root, &st) != 0 || !S_ISDIR(st.st_mode))
		return buf_fail(why, "--root: %s: %s", root,
				strerror(place->root ? ENOTDIR : errno));
	place->root_alias = alias_of(
		place->root, path_absolute(place->cwd_alias ? place->cwd_alias : place->cwd, root));
	return true;
}

void place_free(struct place *place)
{
	free(place->cwd);
	free(place->root);
	free(place->cwd_alias);
	free(place->root_alias);
	*place = (struct place){ 0 };
}

const char *place_base(const struct place *place)
{
	return place->root ? place->root : place->cwd;
}

/* A clean path, with a leading alias replaced by what it stands for. */
static char *unalias(const struct place *place, const char *path)
{
	char *clean = path_clean(path), *direct = NULL;
	const char *rest;

	if (place->cwd_alias && (rest = path_within(place->cwd_alias, clean)))
		direct = path_join(place->cwd, rest);
	else if (place->root_alias && (rest = path_within(place->root_alias, clean)))
		direct = path_join(place->root, rest);
	if (!direct)
		return clean;
	free(clean);
	return direct;
}

char *place_absolute(const struct place *place, const char *path)
{
	char *direct = unalias(place, path), *absolute = path_absolute(place->cwd, direct);

	free(direct);
	return absolute;
}

char *place_name(const struct place *place, const char *path)
{
	if (path_descends(path))
		return mem_string(path);
	char *absolute = place_absolute(place, path);

	if (*path == '/' && !path_within(place_base(place), absolute))
		return absolute;
	char *name = path_relative(place->cwd, absolute);

	free(absolute);
	return name;
}

char *place_local(const struct place *place, const char *base, const char *path)
{
	char *direct = unalias(place, path);

	if (!base || !path_within(base, direct))
		return direct;
	char *local = path_relative(place->cwd, direct);

	free(direct);
	return local;
}

void place_globs(const struct place *place, const struct strvec *globs, struct strvec *out)
{
	for (size_t i = 0; i < globs->len; i++) {
		const char *given = globs->items[i], *slash = strchr(given, '/');
		char *glob = place_local(place, place->cwd, given);

		/* "./build" is tied to this directory, and must not turn into "build" anywhere. */
		strvec_adopt(out,
			     path_join(glob, slash && slash[1] && !strchr(glob, '/') ? "**" : ""));
		free(glob);
	}
	strvec_sort(out);
}

/* The length of dir if text starts with it as a whole path, or else 0. */
static size_t root_length_at(const char *dir, const char *text)
{
	size_t len = dir ? strlen(dir) : 0;

	if (len <= 1 || strncmp(text, dir, len) != 0)
		return 0;
	return strchr("/=:,; \t\n'\"", text[len]) ? len : 0;
}

void place_mask_root(const struct place *place, const char *text, struct buf *out)
{
	while (place->root && *text) {
		size_t len = root_length_at(place->root_alias, text);

		if (!len)
			len = root_length_at(place->root, text);
		buf_add(out, len ? "" : text, 1);
		text += len ? len : 1;
	}
	buf_add_string(out, text);
}
