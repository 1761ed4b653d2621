#include "run/neighbours.h"

#include "base/mem.h"
#include "base/path.h"
#include "base/setting.h"
#include "base/strvec.h"
#include "deps/env.h"
#include "known/variables.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The length of the deepest directory that two clean absolute paths have in common. */
static size_t common_length(const char *a, const char *b)
{
	size_t len = 0;

	for (size_t i = 0; a[i] && a[i] == b[i]; i++)
		len = a[i] == '/' ? i : len;
	return len;
}

static bool mentions(const char *text, const char *path)
{
	for (const char *at = text; (at = strstr(at, path)); at++)
		if (strchr("/:;, \t\n'\"", at[strlen(path)]))
			return true;
	return false;
}

/* Whether an argument or a variable shows the way to a place, wherever the checkout is. */
static bool is_given(const struct layout *layout, const char *workspace)
{
	bool given = false;

	for (size_t i = 0; i < layout->spec->argv.len; i++)
		given |= mentions(layout->spec->argv.items[i], workspace);
	for (char **variable = environ; !given && *variable; variable++) {
		char *name = mem_substring(*variable, strcspn(*variable, "="));

		given = mentions(*variable, workspace) && !variable_is_incidental(name);
		free(name);
	}
	return given;
}

/* Whether a path leaves the way to the root where the system, the user or the caller leads it. */
static bool is_anchored(const struct layout *layout, const char *path)
{
	size_t len = common_length(layout->workspace.root, path);
	const char *home = setting_text("HOME");
	char *fork = mem_substring(path, len);
	char *branch = mem_substring(path, len + 1 + strcspn(path + len + 1, "/"));
	bool anchored = !len || words_match("/usr /usr/local", fork) ||
			(home && strcmp(fork, home) == 0 && *path_base(branch) == '.') ||
			is_given(layout, branch);

	free(fork);
	free(branch);
	return anchored;
}

void neighbours_add(struct manifest *manifest, const struct layout *layout, const struct dep *input)
{
	const char *root = layout->workspace.root, *path = input->subject;

	if (!root || path_within(root, path) || path_within(path, root) ||
	    dep_kind_is_output(input->kind) || is_anchored(layout, path))
		return;

	char *parent = path_parent(path), *relative = path_relative(layout->workspace.cwd, path);
	char *upward = path_join("..", path_base(path));

	/* A search upward meets other directories from a checkout that lies deeper. */
	if (dep_is_absence(input) && path_within(parent, root))
		manifest_add(manifest, DEP_AROUND, upward, NULL);
	else
		manifest_add(manifest, input->kind, relative, input->state);
	/* As in "$PWD-deps". */
	if (span_starts(span_of(path), root))
		manifest_add(manifest, DEP_LOCATION, "name", NULL);
	free(upward);
	free(relative);
	free(parent);
}
