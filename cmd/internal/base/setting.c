#include "base/setting.h"

#include "base/io.h"
#include "base/mem.h"
#include "base/path.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

const char *setting_text(const char *name)
{
	const char *value = getenv(name);

	return value && *value ? value : NULL;
}

char *setting_path(const char *name)
{
	const char *value = setting_text(name);

	if (!value)
		return NULL;

	char *meant = user_path(value);

	return meant ? meant : mem_string(value);
}

bool setting_flag(const char *name)
{
	const char *value = setting_text(name);

	return value && !words_match("0 false no", value);
}

static bool exists(const char *path)
{
	struct stat st;

	return lstat(path, &st) == 0;
}

/* A static program cannot load the modules behind getpwnam(), so only local users are known. */
static void add_home_of(struct buf *out, struct span user)
{
	enum { HOME_FIELD = 5 };
	struct buf users = { 0 }, start = { 0 };

	buf_add_char(&users, '\n');
	io_read_file("/etc/passwd", &users, 64 * MIB);
	buf_format(&start, "\n%.*s:", (int)user.len, user.data);

	const char *at = strstr(users.data, start.data);

	for (int field = 0; at && field < HOME_FIELD; field++)
		at = strchr(at + 1, ':');
	if (at)
		buf_add(out, at + 1, strcspn(at + 1, ":\n"));
	buf_free(&users);
	buf_free(&start);
}

static char *expand_tilde(const char *name)
{
	size_t len = strcspn(name, "/");
	struct buf path = { 0 };

	const char *home = getenv("HOME");

	if (len > 1)
		add_home_of(&path, span_from(name + 1, len - 1));
	else if (home && *home)
		buf_add_string(&path, home);
	if (!path.data)
		return NULL;
	buf_add_string(&path, name + len);

	/* A file that is yet to be made belongs in a directory called ~, if there is one. */
	char *first = mem_substring(name, len);

	if (exists(first) && !exists(path.data))
		buf_free(&path);
	free(first);
	return path.data;
}

/* Append what follows a backslash, and return how long that is; or 0 if git would not write it. */
static size_t add_escaped(struct buf *out, const char *text)
{
	static const char letters[] = "abtnvfr\"\\", bytes[] = "\a\b\t\n\v\f\r\"\\";
	const char *letter = *text ? strchr(letters, *text) : NULL;

	if (letter) {
		buf_add_char(out, bytes[letter - letters]);
		return 1;
	}
	if (strspn(text, "01234567") < 3 || *text > '3' || strncmp(text, "000", 3) == 0)
		return 0;
	buf_add_char(out, (char)((text[0] & 3) << 6 | (text[1] & 7) << 3 | (text[2] & 7)));
	return 3;
}

static char *unquote(const char *name)
{
	struct buf path = { 0 };
	const char *at = name + 1;

	for (size_t len = 1; len && *at && *at != '"'; at += len) {
		if (*at == '\\') {
			len = add_escaped(&path, at + 1);
			at += len > 0;
		} else {
			buf_add_char(&path, *at);
			len = 1;
		}
	}
	if (strcmp(at, "\"") != 0)
		buf_free(&path);
	return path.data;
}

char *user_path(const char *name)
{
	if ((*name != '~' && *name != '"') || exists(name))
		return NULL;
	return *name == '~' ? expand_tilde(name) : unquote(name);
}

static bool has_git(const char *dir)
{
	char *git = path_join(dir, ".git");
	bool has = access(git, F_OK) == 0;

	free(git);
	return has;
}

char *user_project(void)
{
	char *cwd = getcwd(NULL, 0);

	if (!cwd)
		return NULL;
	char *dir = mem_string(cwd);

	while (!has_git(dir)) {
		char *parent = strcmp(dir, "/") != 0 ? path_parent(dir) : NULL;

		free(dir);
		if (!parent)
			return cwd;
		dir = parent;
	}
	free(cwd);
	return dir;
}
