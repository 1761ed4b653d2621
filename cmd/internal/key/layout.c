#include "key/layout.h"

#include "base/path.h"

#include <stdlib.h>
#include <string.h>

/* Order and repeats mean nothing, unless paths are keyed by their positions. */
static void tidy_paths(const struct layout *layout, const struct strvec *given, struct strvec *out)
{
	const struct workspace *workspace = &layout->workspace;

	for (size_t i = 0; i < given->len; i++)
		strvec_adopt(out, workspace_local(workspace, workspace_base(workspace),
						  given->items[i]));
	if (!layout->spec->ignore_names)
		strvec_sort(out);
}

static bool output_is_safe(const struct layout *layout, size_t at, struct buf *why)
{
	const char *path = layout->outputs.items[at], *absolute = layout->output_paths.items[at];
	char *real = realpath(path, NULL);
	bool ok = true;

	if (path_within(absolute, layout->workspace.cwd) ||
	    (real && path_within(real, layout->workspace.cwd)))
		ok = buf_fail(why, "--produces: %s: is the working directory or above it", path);
	else if (layout->cache && path_within(absolute, layout->cache))
		ok = buf_fail(why, "--produces: %s: holds the cache directory", path);
	free(real);
	return ok;
}

static bool lay_out_outputs(struct layout *layout, struct buf *why)
{
	const struct key_spec *spec = layout->spec;
	const struct workspace *workspace = &layout->workspace;
	char *depfile =
		spec->depfile ? workspace_local(workspace, workspace_base(workspace), spec->depfile)
			      : NULL;
	bool ok = true;

	if (depfile)
		strvec_add(&layout->outputs, depfile);
	tidy_paths(layout, &spec->produces, &layout->outputs);
	for (size_t i = 0; ok && i < layout->outputs.len; i++) {
		strvec_adopt(&layout->output_paths,
			     workspace_absolute(workspace, layout->outputs.items[i]));
		if (depfile && strcmp(depfile, layout->outputs.items[i]) == 0)
			layout->depfile = i;
		ok = output_is_safe(layout, i, why);
	}
	free(depfile);
	return ok;
}

bool layout_init(struct layout *layout, const struct key_spec *spec, const struct cache *cache,
		 struct buf *why)
{
	*layout = (struct layout){ .spec = spec, .depfile = SIZE_MAX };
	if (!workspace_init(&layout->workspace, spec->root, why))
		return false;
	if (cache->path)
		layout->cache = workspace_absolute(&layout->workspace, cache->path);
	tidy_paths(layout, &spec->depends, &layout->depends);
	tidy_paths(layout, &spec->modtimes, &layout->modtimes);
	workspace_globs(&layout->workspace, &spec->excludes, &layout->excludes);
	return lay_out_outputs(layout, why);
}

void layout_free(struct layout *layout)
{
	workspace_free(&layout->workspace);
	strvec_free(&layout->depends);
	strvec_free(&layout->modtimes);
	strvec_free(&layout->outputs);
	strvec_free(&layout->excludes);
	strvec_free(&layout->output_paths);
	free(layout->cache);
}

bool layout_is_output(const struct layout *layout, const char *path)
{
	char *absolute = layout->outputs.len ? workspace_absolute(&layout->workspace, path) : NULL;
	bool within = false;

	for (size_t i = 0; !within && i < layout->outputs.len; i++)
		within = path_within(layout->output_paths.items[i], absolute) != NULL;
	free(absolute);
	return within;
}

const char *layout_in_cache(const struct layout *layout, enum cache_folder folder,
			    const char *absolute)
{
	const char *rest = layout->cache ? path_within(layout->cache, absolute) : NULL;

	return rest ? path_within(cache_folder_name(folder), rest) : NULL;
}

struct dep_scope layout_scope(const struct layout *layout)
{
	return (struct dep_scope){ .workspace = &layout->workspace,
				   .excludes = &layout->excludes,
				   .ignored_env = &layout->spec->ignored_env };
}
