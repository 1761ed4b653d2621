#include "run/discover.h"

#include "base/path.h"
#include "key/depfile.h"
#include "run/report.h"
#include "run/root_search.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* With --ignore-names, what is keyed by position must not come back in by its name. */
static bool is_keyed_by_position(const struct layout *layout, const char *path)
{
	if (!layout->spec->ignore_names)
		return false;
	char *local = place_local(&layout->place, place_base(&layout->place), path);
	bool keyed = false;

	for (size_t i = 0; !keyed && i < layout->depends.len; i++) {
		const char *rest = path_within(layout->depends.items[i], local);

		keyed = rest && (!*rest || (!layout->excludes.len && path_descends(rest)));
	}
	free(local);
	return keyed;
}

static void add_input(const struct layout *layout, struct manifest *manifest,
		      struct manifest_item item)
{
	if ((item.kind != ASPECT_EDIT && layout_is_output(layout, item.path)) ||
	    is_keyed_by_position(layout, item.path))
		return;
	char *local = place_local(&layout->place, layout->place.root, item.path);

	manifest_add(manifest, item.kind, local, item.state);
	free(local);
}

static bool exists(const char *path)
{
	return access(path, F_OK) == 0;
}

static bool has_extension(const char *path, const char *list)
{
	const char *extension = path_extension(path),
		   *at = *extension ? strstr(list, extension) : NULL;

	return at && at[strlen(extension)] == ' ';
}

/* Append a target to the list of further outputs, if it is one. */
static bool add_target(const struct layout *layout, const struct since *since, const char *name,
		       struct strvec *targets, struct buf *why)
{
	struct file file = { .path = place_absolute(&layout->place, name) };
	bool ok = true;

	file_examine(&file, false);
	/* A compiler names its object even when it only preprocesses. */
	if (file.type == FILE_REGULAR && !layout_is_output(layout, name) &&
	    (since_judge(since, &file) != SINCE_UNCHANGED ||
	     !has_extension(name, ".o .obj .lo "))) {
		ok = path_within(place_base(&layout->place), file.path) ||
		     buf_fail(why,
			      "%s: a target in the depfile, outside the %s; declare it with "
			      "--produces",
			      name, layout->place.root ? "root" : "working directory");
		strvec_adopt(targets, path_relative(layout->place.cwd, file.path));
	}
	free(file.path);
	return ok;
}

static bool add_targets(const struct layout *layout, const struct since *since,
			const struct strvec *names, struct manifest *manifest,
			struct collection *collection, struct buf *why)
{
	struct strvec targets = { 0 };
	bool ok = true;

	for (size_t i = 0; ok && i < names->len; i++)
		ok = add_target(layout, since, names->items[i], &targets, why);
	strvec_sort(&targets);
	for (size_t i = 0; ok && i < targets.len; i++) {
		manifest_add(manifest, ASPECT_TARGET, targets.items[i], NULL);
		ok = collect_target(collection, (uint32_t)(layout->outputs.len + i),
				    targets.items[i], since, why);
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

static const char *read_depfile(const struct layout *layout, struct since *since,
				const struct collection *collection, struct depfile *depfile)
{
	struct file file = { .path = layout->outputs.items[layout->depfile] };
	struct buf text = { 0 };
	const char *problem;

	file_examine(&file, false);
	if (file.type != FILE_REGULAR || (file.served ? collect_is_untouched(collection, &file)
						      : !stamp_is_after(&file.stamp, since->time)))
		problem = "was not written by the command";
	else if (!io_read_file(file.path, &text, DEPFILE_LIMIT))
		problem = errno == EFBIG ? "is larger than 64 MiB" : strerror(errno);
	else
		problem = depfile_parse(buf_span(&text), exists, depfile);
	buf_free(&text);
	since_learn_clock(since, &file);
	if (!problem && depfile->imports_modules && has_module_mapper(&layout->spec->argv))
		return "imports modules that a mapper places; use --trace in place of --depfile";
	return problem;
}

bool discover_depfile(const struct layout *layout, struct since *since, struct manifest *manifest,
		      struct collection *collection, struct buf *why)
{
	struct depfile depfile = { 0 };
	const char *problem = read_depfile(layout, since, collection, &depfile);
	bool ok = !problem ||
		  buf_fail(why, "depfile %s: %s", layout->outputs.items[layout->depfile], problem);

	for (size_t i = 0; ok && i < depfile.inputs.len; i++) {
		char *path = depfile.inputs.items[i];

		/* A compiler lists a module that it made and then used, but never edits one. */
		if (!has_extension(path, ".mod .smod .gcm .o ") ||
		    !strvec_has(&depfile.targets, path))
			add_input(layout, manifest,
				  (struct manifest_item){ .kind = ASPECT_READ, .path = path });
	}
	for (size_t i = 0; ok && i < depfile.variables.len; i++)
		manifest_add(manifest, ASPECT_VARIABLE, depfile.variables.items[i], NULL);
	ok = ok && (layout->spec->trace ||
		    add_targets(layout, since, &depfile.targets, manifest, collection, why));
	depfile_free(&depfile);
	return ok;
}

void discover_tracer_argv(const struct layout *layout, int report_fd, struct strvec *argv)
{
	struct buf option = { 0 };

	strvec_add(argv, "trace-deps");
	buf_format(&option, "--report-fd=%d", report_fd);
	strvec_adopt(argv, buf_take(&option));
	for (size_t i = 0; i < layout->excludes.len; i++) {
		strvec_add(argv, "--exclude");
		strvec_add(argv, layout->excludes.items[i]);
	}
	strvec_add(argv, "--");
	strvec_add_all(argv, layout->spec->argv.items);
}

static bool add_outputs(const struct layout *layout, struct strvec *changed,
			struct collection *collection, struct buf *why)
{
	const char *base = place_base(&layout->place);

	strvec_sort(changed);
	for (size_t i = 0; i < changed->len; i++) {
		const char *path = changed->items[i], *rest = path_within(base, path);

		if (layout_is_output(layout, path))
			continue;
		/* A cached command inside this one always writes to the counters. */
		if (!rest || !*rest || layout_in_cache(layout, FOLDER_STATS, path))
			return buf_fail(why, "%s: written outside the %s", path,
					layout->place.root ? "root" : "working directory");
		if (!collect_path(collection, (uint32_t)layout->outputs.len, base, rest, why))
			return false;
	}
	return true;
}

static bool read_report(int fd, struct report *report, struct buf *why)
{
	struct buf bytes = { 0 };
	bool whole = lseek(fd, 0, SEEK_SET) == 0 && io_read_all(fd, &bytes, REPORT_LIMIT) &&
		     report_decode(report, buf_span(&bytes));

	buf_free(&bytes);
	if (!whole)
		return buf_fail(why, "trace-deps gave no complete report");
	return !report->incomplete.len || buf_fail(why, "%s", report->incomplete.data);
}

bool discover_trace(const struct layout *layout, int report_fd, struct manifest *manifest,
		    struct collection *collection, struct buf *volatility, struct buf *why)
{
	struct report report = { 0 };
	bool ok = read_report(report_fd, &report, why) &&
		  add_outputs(layout, &report.changed, collection, why);

	for (size_t i = 0; ok && i < report.inputs.len; i++)
		add_input(layout, manifest, report.inputs.items[i]);
	/* Such a result is right for this checkout alone. */
	bool climbs_out = layout->place.root && report.climbed.len &&
			  !path_within(layout->place.root, report.climbed.data);

	if (ok && layout->place.root && (climbs_out || root_search_outputs(layout, collection)))
		manifest_add(manifest, ASPECT_LOCATION, ".", layout->place.cwd);
	buf_add_span(volatility, buf_span(&report.volatility));
	report_free(&report);
	return ok;
}
