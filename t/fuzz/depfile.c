/* Depfiles: each path that can be quoted is read back as itself. */
#include "key/depfile.h"
#include "fuzz.h"

#include <string.h>

static void check_round_trip(const char *path)
{
	struct strvec paths = { 0 };
	struct buf rule = { 0 };

	buf_add_string(&rule, "target: ");
	if (depfile_quote(&rule, path, true) && strcmp(path, "|") != 0)
		REQUIRE(!depfile_parse(buf_span(&rule), &paths) && paths.len == 1 &&
			strcmp(paths.items[0], path) == 0);
	strvec_free(&paths);
	buf_free(&rule);
}

static void fuzz(struct span input)
{
	static const char old[] = "a\0/usr", new[] = "b c\0/";
	struct strvec paths = { 0 };
	struct buf renamed = { 0 };

	depfile_parse(input, &paths);
	for (size_t i = 0; i < paths.len; i++)
		check_round_trip(paths.items[i]);
	depfile_rename(&renamed, input, (struct span){ old, sizeof old },
		       (struct span){ new, sizeof new });
	strvec_free(&paths);
	buf_free(&renamed);
}
