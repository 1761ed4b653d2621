#include "known/command_line.h"

#include "base/dir.h"
#include "base/io.h"
#include "base/mem.h"
#include "base/path.h"
#include "base/program.h"
#include "base/quote.h"
#include "base/strvec.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The kernel reads this much of a script, and goes through a few scripts and links at most. */
enum { LINE_LIMIT = 256, MOST_INTERPRETERS = 8, MOST_LINKS = 40 };

/* Append a line with ${NAME} and \_ replaced, as env -S has them. */
static void expand(struct buf *out, const char *line)
{
	for (size_t len; *line; line += len) {
		bool is_variable = span_starts(span_of(line), "${") && strchr(line, '}');
		bool is_blank = span_starts(span_of(line), "\\_");
		char *name = is_variable ? mem_substring(line + 2, strcspn(line + 2, "}")) : NULL;
		const char *value = name ? getenv(name) : NULL;

		len = name ? strlen(name) + 3 : is_blank ? 2 : 1;
		if (value)
			quote_shell(out, span_of(value));
		else if (!name)
			buf_add(out, is_blank ? " " : line, 1);
		free(name);
	}
}

static void read_first_line(const char *path, struct strvec *words)
{
	char line[LINE_LIMIT + 1] = "";
	int fd = io_open(AT_FDCWD, path, O_RDONLY | O_NONBLOCK);
	struct buf text = { 0 };

	if (fd >= 0 && io_read(fd, line, LINE_LIMIT) > 2 && span_starts(span_of(line), "#!")) {
		line[strcspn(line, "\n")] = '\0';
		expand(&text, line + 2);
		words_split(buf_span(&text), words);
	}
	buf_free(&text);
	io_close(&fd);
}

static char *find_from(const char *cwd, const char *dirs, const char *name)
{
	char *path = path_join(strchr(name, '/') ? cwd : ".", name),
	     *found = program_find_in(dirs, strcmp(cwd, ".") != 0 ? path : name);

	free(path);
	return found;
}

static bool takes_value(const char *option)
{
	static const char *const names[] = { "-u", "--unset", "-a", "--argv0" };

	for (size_t i = 0; i < COUNT(names); i++)
		if (strcmp(option, names[i]) == 0)
			return true;
	return false;
}

/* The program that env starts with these arguments, which the caller frees; or NULL. */
static char *started_by_env(char *const *args)
{
	const char *dirs = getenv("PATH"), *cwd = ".";

	for (; *args; args++) {
		const char *word = *args;

		if (span_starts(span_of(word), "--split-string="))
			word += strlen("--split-string=");
		else if (span_starts(span_of(word), "-S"))
			word += 2;
		if ((strcmp(word, "-C") == 0 || strcmp(word, "--chdir") == 0) && args[1])
			cwd = *++args;
		else if (span_starts(span_of(word), "--chdir="))
			cwd = word + strlen("--chdir=");
		else if (takes_value(word) && args[1])
			args++;
		else if (span_starts(span_of(word), "PATH="))
			dirs = word + strlen("PATH=");
		else if (strcmp(word, "-i") == 0 || strcmp(word, "-") == 0)
			dirs = NULL;
		else if (*word && *word != '-' && !strchr(word, '='))
			return find_from(cwd, dirs, word);
	}
	return NULL;
}

bool interpreters_find(const char *program, struct strvec *paths)
{
	bool searched = false;

	while (program && paths->len < MOST_INTERPRETERS) {
		struct strvec words = { 0 };

		read_first_line(program, &words);
		if (words.len)
			strvec_add(paths, words.items[0]);
		if (words.len && strcmp(path_base(words.items[0]), "env") == 0) {
			char *started = started_by_env(words.items + 1);

			searched = true;
			if (started)
				strvec_adopt(paths, started);
		}
		program = words.len ? paths->items[paths->len - 1] : NULL;
		strvec_free(&words);
	}
	return searched;
}

/* Find the first link in an absolute path, and put its target in its place. */
static bool follow_first_link(struct buf *path, nanos *latest)
{
	for (size_t len = 1; len <= path->len; len++) {
		if (path->data[len] && path->data[len] != '/')
			continue;

		char *start = mem_substring(path->data, len), *parent = path_parent(start);
		struct buf target = { 0 };
		struct stat st;
		bool is_link = dir_read_link(AT_FDCWD, start, &target);

		if (is_link || len == path->len)
			*latest = LARGER(*latest,
					 lstat(start, &st) == 0 ? clock_from(st.st_ctim) : FOREVER);
		if (is_link)
			buf_set(path, "%s/%s%s", *target.data == '/' ? "" : parent, target.data,
				path->data + len);
		buf_free(&target);
		free(parent);
		free(start);
		if (is_link)
			return true;
	}
	return false;
}

nanos interpreters_last_change(const char *path)
{
	struct buf rest = { 0 };
	nanos latest = *path == '/' ? 0 : FOREVER;

	buf_add_string(&rest, path);
	for (int links = 0; latest != FOREVER && follow_first_link(&rest, &latest); links++)
		if (links == MOST_LINKS)
			latest = FOREVER;
	buf_free(&rest);
	return latest;
}

bool interpreter_is_in_venv(const char *program)
{
	if (!span_starts(span_of(path_base(program)), "py"))
		return false;

	char *bin = path_parent(program), *marker = path_join(bin, "../pyvenv.cfg");
	bool found = access(marker, F_OK) == 0;

	free(marker);
	free(bin);
	return found;
}
