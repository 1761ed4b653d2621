#include "run/discover.h"

#include "base/path.h"
#include "base/strvec.h"
#include "known/depfile.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* With --ignore-names, what is keyed by position must not come back in by its name. */
static bool is_keyed_by_position(const struct layout *layout, const char *path)
{
	if (!layout->spec->ignore_names)
		return false;
	char *local = workspace_local(&layout->workspace, workspace_base(&layout->workspace), path);
	bool keyed = false;

	for (size_t i = 0; !keyed && i < layout->depends.len; i++) {
		const char *rest = path_within(layout->depends.items[i], local);

		keyed = rest && (!*rest || (!layout->excludes.len && path_descends(rest)));
	}
	free(local);
	return keyed;
}

static void add_input(const struct layout *layout, struct manifest *manifest, const char *path)
{
	if (layout_is_output(layout, path) || is_keyed_by_position(layout, path))
		return;

	char *local = workspace_local(&layout->workspace, layout->workspace.root, path);

	manifest_add(manifest, DEP_READ, local, NULL);
	free(local);
}

static bool exists(const char *path)
{
	return access(path, F_OK) == 0;
}

/* Append a target to the list of further outputs, if it is one. */
static bool add_target(const struct layout *layout, const struct run_start *start, const char *name,
		       struct strvec *targets, struct buf *why)
{
	struct file file = { .path = workspace_absolute(&layout->workspace, name) };
	bool ok = true;

	file_examine(&file, false);
	/* A compiler names its object even when it only preprocesses. */
	if (file.type == FILE_REGULAR && !layout_is_output(layout, name) &&
	    (run_start_compare(start, &file) != FILE_IS_UNCHANGED ||
	     !words_match("*.o *.obj *.lo", name))) {
		ok = path_within(workspace_base(&layout->workspace), file.path) ||
		     buf_fail(why,
			      "%s: a target in the depfile, outside the %s; declare it with "
			      "--produces",
			      name, layout->workspace.root ? "root" : "working directory");
		strvec_adopt(targets, path_relative(layout->workspace.cwd, file.path));
	}
	free(file.path);
	return ok;
}

static bool add_targets(const struct layout *layout, const struct run_start *start,
			const struct strvec *names, struct manifest *manifest,
			struct collection *collection, struct buf *why)
{
	struct strvec targets = { 0 };
	bool ok = true;

	for (size_t i = 0; ok && i < names->len; i++)
		ok = add_target(layout, start, names->items[i], &targets, why);
	strvec_sort(&targets);
	for (size_t i = 0; ok && i < targets.len; i++) {
		manifest_add(manifest, DEP_TARGET, targets.items[i], NULL);
		/* In the entry of a traced run, the next slot has another meaning. */
		ok = layout->spec->trace
			     ? buf_fail(why,
					"%s: a target in the depfile; declare it with --produces",
					targets.items[i])
			     : collect_target(collection, (uint32_t)(layout->outputs.len + i),
					      targets.items[i], start, why);
	}
	strvec_free(&targets);
	return ok;
}

static bool has_module_mapper(const struct strvec *argv)
{
	bool has = getenv("CXX_MODULE_MAPPER") != NULL;

	for (size_t i = 0; i < argv->len; i++)
		has |= strstr(argv->items[i], "-fmodule-mapper") != NULL;
	return has;
}

static const char *read_depfile(const struct layout *layout, struct run_start *start,
				const struct collection *collection, struct depfile *depfile)
{
	struct file file = { .path = layout->outputs.items[layout->depfile] };
	struct buf text = { 0 };
	const char *problem;

	file_examine(&file, false);
	if (file.type != FILE_REGULAR || (file.served ? collect_is_untouched(collection, &file)
						      : !stamp_is_after(&file.stamp, start->time)))
		problem = "was not written by the command";
	else if (!io_read_file(file.path, &text, DEPFILE_LIMIT))
		problem = errno == EFBIG ? "is larger than 64 MiB" : strerror(errno);
	else
		problem = depfile_parse(buf_span(&text), exists, depfile);
	buf_free(&text);
	run_start_learn_clock(start, &file);
	if (!problem && depfile->imports_modules && has_module_mapper(&layout->spec->argv))
		return "imports modules that a mapper places; use --trace in place of --depfile";
	return problem;
}

bool discover_depfile(const struct layout *layout, struct run_start *start, bool traced,
		      struct manifest *manifest, struct collection *collection, struct buf *why)
{
	struct depfile depfile = { 0 };
	const char *problem = read_depfile(layout, start, collection, &depfile);
	bool ok = !problem ||
		  buf_fail(why, "depfile %s: %s", layout->outputs.items[layout->depfile], problem);

	for (size_t i = 0; ok && i < depfile.inputs.len; i++) {
		char *path = depfile.inputs.items[i];

		/* A compiler lists a module that it made and then used, but never edits one. */
		if (!words_match("*.mod *.smod *.gcm *.o", path) ||
		    !strvec_has(&depfile.targets, path))
			add_input(layout, manifest, path);
	}
	for (size_t i = 0; ok && i < depfile.variables.len; i++)
		manifest_add(manifest, DEP_VARIABLE, depfile.variables.items[i], NULL);
	ok = ok &&
	     (traced || add_targets(layout, start, &depfile.targets, manifest, collection, why));
	depfile_free(&depfile);
	return ok;
}
