#include "run/discover.h"

#include "base/path.h"
#include "key/depfile.h"
#include "run/mention.h"
#include "run/report.h"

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

static void add_input(const struct layout *layout, struct found *found, struct found_item item)
{
	if ((item.kind != FOUND_EDIT && layout_is_output(layout, item.path)) ||
	    is_keyed_by_position(layout, item.path))
		return;
	char *local = place_local(&layout->place, layout->place.root, item.path);

	found_add(found, item.kind, local, item.state);
	free(local);
}

bool discover_depfile(const struct layout *layout, nanos since, struct found *found,
		      struct buf *why)
{
	struct file file = { layout->outputs.items[layout->depfile] };
	struct strvec paths = { 0 };
	struct buf text = { 0 };
	const char *problem;

	file_examine(&file, false);
	if (file.type != FILE_REGULAR || !stamp_is_after(&file.stamp, since))
		problem = "was not written by the command";
	else if (!io_read_file(file.path, &text, DEPFILE_LIMIT))
		problem = errno == EFBIG ? "is larger than 64 MiB" : strerror(errno);
	else
		problem = depfile_parse(buf_span(&text), &paths);
	for (size_t i = 0; !problem && i < paths.len; i++)
		add_input(layout, found, (struct found_item){ FOUND_READ, paths.items[i] });
	strvec_free(&paths);
	buf_free(&text);
	return !problem || buf_fail(why, "depfile %s: %s", file.path, problem);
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
	return !report->doubt.len || buf_fail(why, "%s", report->doubt.data);
}

bool discover_trace(const struct layout *layout, int report_fd, struct found *found,
		    struct collection *collection, struct buf *volatility, struct buf *why)
{
	struct report report = { 0 };
	bool ok = read_report(report_fd, &report, why) &&
		  add_outputs(layout, &report.changed, collection, why);

	for (size_t i = 0; ok && i < report.inputs.len; i++)
		add_input(layout, found, report.inputs.items[i]);
	/* Such a result is right for this checkout alone. */
	bool climbs_out = layout->place.root && report.climbed.len &&
			  !path_within(layout->place.root, report.climbed.data);

	if (ok && layout->place.root && (climbs_out || mention_of_root(layout, collection)))
		found_add(found, FOUND_LOCATION, ".", layout->place.cwd);
	buf_add_span(volatility, buf_span(&report.volatility));
	report_free(&report);
	return ok;
}
