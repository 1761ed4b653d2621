#include "known/checkers.h"

#include "base/path.h"
#include "known/paths.h"

#include <stdlib.h>
#include <string.h>

static const struct known_checker checkers[] = {
	/* It opens a sourced script anew for each script that sources it. */
	{ .names = "shellcheck", .reach = REACH_FILE, .opens_once = true },
	/* Each file is a translation unit of its own, which opens its headers. */
	{ .names = "clang-tidy clang-tidy-[0-9]*", .reach = REACH_FILE },
	/* A formatter works from the text of one file, and follows no import. */
	{ .names = "clang-format clang-format-[0-9]* prettier black gofmt shfmt",
	  .reach = REACH_FILE },
	/* These check the lines or the syntax tree of one file, and import nothing for it. */
	{ .names = "flake8 pyflakes pycodestyle yamllint", .reach = REACH_FILE },
	/* Its own rules see one file. Those that need types or resolve imports see them all. */
	{ .names = "eslint",
	  .reach = REACH_FILE,
	  .signs = "*tsconfig*.json */eslint-plugin-import*/* */eslint-plugin-n/* "
		   "*/eslint-plugin-node/*" },
	/* A type checker makes one program of its files, so that splitting them would only cost. */
	{ .names = "tsc mypy pyright pylint", .reach = REACH_BATCH },
	/* It follows calls from one of the files that it is given into another. */
	{ .names = "cppcheck", .reach = REACH_BATCH },
};

static bool is_installed(const char *program, const char *project)
{
	char *real = realpath(program, NULL), *top = paths_find_project(project);
	const bool installed = real && !paths_is_own(top, real);

	free(top);
	free(real);
	return installed;
}

const struct known_checker *checkers_find(const char *program, const char *project)
{
	static const struct known_checker unknown = { .reach = REACH_UNKNOWN };

	for (size_t i = 0; i < COUNT(checkers); i++)
		if (words_match(checkers[i].names, path_base(program)))
			return is_installed(program, project) ? &checkers[i] : &unknown;
	return &unknown;
}

bool checkers_is_sign(const struct known_checker *checker, const char *path)
{
	return checker->signs && words_match(checker->signs, path);
}

bool checkers_stands_for_folder(const char *name)
{
	return words_match("index.* _index.* README* __init__.* mod.rs init.lua", name);
}

bool checkers_is_in_cache(const char *path)
{
	return strstr(path, "/.cache/") != NULL;
}
