/* Depfiles: each path that can be quoted is read back as itself. */
#include "fuzz.h"
#include "known/formats.h"

#include <string.h>

static bool none_exists(const char *path)
{
	(void)path;
	return false;
}

static bool some_exist(const char *path)
{
	return strlen(path) % 2;
}

static void check_round_trip(const char *path)
{
	struct depfile depfile = { 0 };
	struct buf rule = { 0 };

	buf_add_string(&rule, "target: ");
	if (depfile_quote(&rule, path, true) && strcmp(path, "|") != 0 && !strstr(path, ".c++"))
		REQUIRE(!depfile_parse(buf_span(&rule), none_exists, &depfile) &&
			depfile.inputs.len == 1 && strcmp(depfile.inputs.items[0], path) == 0);
	depfile_free(&depfile);
	buf_free(&rule);
}

static void fuzz(struct span input)
{
	static const char old[] = "a\0/usr", new[] = "b c\0/";
	struct depfile depfile = { 0 };
	struct buf renamed = { 0 };

	depfile_parse(input, some_exist, &depfile);
	for (size_t i = 0; i < depfile.inputs.len; i++)
		check_round_trip(depfile.inputs.items[i]);
	depfile_rename(&renamed, input, span_from(old, sizeof old), span_from(new, sizeof new));
	depfile_free(&depfile);
	buf_free(&renamed);
}
