/* Paths and globs. */
#include "base/path.h"
#include "tap.h"

#include <stdlib.h>

static void is_made(char *got, const char *wanted)
{
	is(got, wanted, wanted);
	free(got);
}

int main(void)
{
	static const char *const outcomes[] = { "no", "maybe", "yes" };
	static const char *const globs[][3] = {
		{ "*.c", "a.c", "yes" },        { "*.c", ".a.c", "yes" },
		{ "*.c", "d/a.c", "no" },       { "*/*.c", "d", "maybe" },
		{ "**/*.c", "a.c", "yes" },     { "**/*.c", "d/e/a.c", "yes" },
		{ "**/*.c", "d/a.h", "maybe" }, { "a/**/b/c", "a/b/b/c", "yes" },
		{ "a/**", "a", "yes" },         { "a/[bc]", "a/c/below", "yes" },
		{ "a/**/b", "x/b", "no" },
	};

	is_made(path_clean(".//a/./b/../c/"), "a/b/../c");
	is_made(path_clean("./"), ".");
	is_made(path_clean("//"), "/");
	is_made(path_absolute("/a/b", "../../../c"), "/c");
	is_made(path_absolute("/a", "/b/.."), "/");
	is_made(path_relative("/a/b/c", "/a/bb"), "../../bb");
	is_made(path_relative("/", "/a"), "a");
	is_made(path_relative("/a", "/a"), ".");
	is_made(path_parent("/a"), "/");
	is_made(path_join("/", "a"), "/a");
	is(path_within("/a", "/ab"), "(none)", "a longer name is not within");
	is(path_within("/", "/a"), "a", "all is within the root");
	is(path_within(".", "../a"), "(none)", "the parent is not within");
	is(path_extension("v1.0/.profile"), "", "a leading dot is no extension");
	is(path_extension("a.tar.gz"), ".gz", "the last dot is");
	for (size_t i = 0; i < COUNT(globs); i++)
		is(outcomes[path_match(globs[i][0], globs[i][1])], globs[i][2], globs[i][0]);
	return finish();
}
