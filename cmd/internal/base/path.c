#include "base/path.h"

#include "base/buf.h"
#include "base/mem.h"

#include <fnmatch.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

static struct span first_part(const char *path)
{
	return span_from(path, strcspn(path, "/"));
}

static const char *next_part(const char *path)
{
	path += strcspn(path, "/");
	return path + (*path == '/');
}

static bool part_is(const char *path, const char *name)
{
	return span_equal(first_part(path), span_of(name));
}

static void add_part(struct buf *out, struct span part)
{
	if (out->len && out->data[out->len - 1] != '/')
		buf_add_char(out, '/');
	buf_add_span(out, part);
}

static char *take_path(struct buf *out)
{
	if (!out->len)
		buf_add_char(out, '.');
	return buf_take(out);
}

static char *tidy(const char *path, bool undo_dots)
{
	struct buf out = { 0 };

	buf_add(&out, "/", *path == '/');
	for (; *path; path = next_part(path)) {
		if (undo_dots && part_is(path, "..")) {
			size_t start = (size_t)(path_base(out.data) - out.data);

			buf_resize(&out, start > 1 ? start - 1 : start);
		} else if (*path != '/' && !part_is(path, ".")) {
			add_part(&out, first_part(path));
		}
	}
	return take_path(&out);
}

char *path_clean(const char *path)
{
	return tidy(path, false);
}

char *path_join(const char *dir, const char *name)
{
	struct buf out = { 0 };

	if (*name != '/' && strcmp(dir, ".") != 0)
		buf_add_string(&out, dir);
	if (*name)
		add_part(&out, span_of(name));
	return take_path(&out);
}

char *path_absolute(const char *dir, const char *path)
{
	char *joined = path_join(dir, path), *absolute = tidy(joined, true);

	free(joined);
	return absolute;
}

char *path_relative(const char *from, const char *to)
{
	struct buf out = { 0 };

	while (*from && span_equal(first_part(from), first_part(to))) {
		from = next_part(from);
		to = next_part(to);
	}
	for (; *from; from = next_part(from))
		add_part(&out, span_of(".."));
	if (*to)
		add_part(&out, span_of(to));
	return take_path(&out);
}

const char *path_base(const char *path)
{
	const char *slash = strrchr(path, '/');

	return slash ? slash + 1 : path;
}

char *path_parent(const char *path)
{
	size_t len = (size_t)(path_base(path) - path);

	return len ? mem_substring(path, len > 1 ? len - 1 : 1) : mem_string(".");
}

const char *path_extension(const char *path)
{
	const char *base = path_base(path), *dot = strrchr(base + strspn(base, "."), '.');

	return dot ? dot : base + strlen(base);
}

const char *path_within(const char *dir, const char *path)
{
	size_t len = strlen(dir);

	if (strcmp(dir, ".") == 0 && strcmp(path, ".") != 0)
		return *path == '/' || part_is(path, "..") ? NULL : path;
	if (strncmp(dir, path, len) != 0)
		return NULL;
	if (path[len] == '/')
		return path + len + 1;
	return !path[len] || strcmp(dir, "/") == 0 ? path + len : NULL;
}

bool path_descends(const char *path)
{
	if (!*path_base(path))
		return false;
	for (; *path; path = next_part(path))
		if (*path == '/' || part_is(path, ".") || part_is(path, ".."))
			return false;
	return true;
}

static bool part_matches(const char *glob, const char *path)
{
	char pattern[4 * (NAME_MAX + 1)], name[NAME_MAX + 1];
	struct span wanted = first_part(glob), part = first_part(path);

	if (wanted.len >= sizeof pattern || part.len >= sizeof name)
		return false;
	memcpy(pattern, wanted.data, wanted.len);
	memcpy(name, part.data, part.len);
	pattern[wanted.len] = name[part.len] = '\0';
	return fnmatch(pattern, name, 0) == 0;
}

enum path_match path_match(const char *glob, const char *path)
{
	const char *glob_again = NULL, *path_again = NULL; /* just after the last two stars */

	while (*glob) {
		if (part_is(glob, "**")) {
			glob = glob_again = next_part(glob);
			path_again = path;
		} else if (!*path) {
			return PATH_MAY_HOLD_MATCH;
		} else if (part_matches(glob, path)) {
			glob = next_part(glob);
			path = next_part(path);
		} else if (glob_again) {
			glob = glob_again;
			path = path_again = next_part(path_again);
		} else {
			return PATH_NO_MATCH;
		}
	}
	return PATH_MATCH;
}

bool path_excluded(const struct strvec *globs, const char *path, const char *tail)
{
	for (size_t i = 0; i < globs->len; i++) {
		const char *glob = globs->items[i];

		if (strchr(glob, '/')) {
			if (path_match(glob, path) == PATH_MATCH)
				return true;
			continue;
		}
		for (const char *at = tail; *at; at = next_part(at))
			if (!part_is(at, "..") && part_matches(glob, at))
				return true;
	}
	return false;
}
