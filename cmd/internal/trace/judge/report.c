#include "trace/judge/report.h"

#include "base/buf.h"
#include "base/mem.h"
#include "base/path.h"

#include <stdlib.h>
#include <unistd.h>

#define MAGIC "report 3"

struct report_output *report_add_output(struct report *report, const char *path, const char *source)
{
	struct report_output *output = VEC_ADD(&report->outputs);

	output->path = mem_string(path);
	output->source = mem_string(source);
	return output;
}

static void put_paths(struct buf *out, const struct strvec *paths)
{
	wire_put_u32(out, (uint32_t)paths->len);
	for (size_t i = 0; i < paths->len; i++)
		wire_put_string(out, paths->items[i]);
}

void report_encode(struct buf *out, const struct report *report)
{
	wire_put_string(out, MAGIC);
	manifest_put_whole(out, &report->inputs);
	manifest_put_whole(out, &report->timed);
	wire_put_u32(out, (uint32_t)report->outputs.len);
	for (size_t i = 0; i < report->outputs.len; i++) {
		wire_put_string(out, report->outputs.items[i].path);
		wire_put_string(out, report->outputs.items[i].source);
		wire_put_u8(out, (uint8_t)report->outputs.items[i].time_kind);
		wire_put_u8(out, report->outputs.items[i].consulted);
	}
	put_paths(out, &report->reread);
	put_paths(out, &report->scratch);
	wire_put_string(out, buf_string(&report->macros));
	wire_put_string(out, buf_string(&report->climbed));
	wire_put_string(out, buf_string(&report->volatility));
	wire_put_string(out, buf_string(&report->incomplete));
	wire_put_u8(out, report->untraced);
	wire_put_u8(out, report->unsettled || report->untraceable);
	wire_put_u8(out, report->blind);
	wire_put_u8(out, report->runs_builder);
	wire_put_u8(out, report->installs);
	wire_put_u8(out, report->only_compiles);
	wire_put_u8(out, (uint8_t)report->doubts);
	wire_put_string(out, buf_string(&report->doubt));
}

static bool is_clean_and_absolute(const char *path)
{
	return *path == '/' && (!path[1] || path_descends(path + 1));
}

static const char *take_path(struct wire *in)
{
	const char *path = wire_string(in);

	in->bad |= !is_clean_and_absolute(path);
	return path;
}

static void take_paths(struct wire *in, struct strvec *paths)
{
	for (uint32_t count = wire_u32(in); count && !in->bad; count--)
		strvec_add(paths, take_path(in));
}

static void take_manifest(struct wire *in, struct manifest *manifest)
{
	manifest_take_whole(in, manifest);
	for (size_t i = 0; i < manifest->len; i++)
		if (dep_kind_has_file(manifest->items[i].kind))
			in->bad |= !is_clean_and_absolute(manifest->items[i].subject);
}

bool report_decode(struct report *report, struct span bytes)
{
	struct wire in = { .rest = bytes };

	if (!span_equal(span_of(wire_string(&in)), span_of(MAGIC)))
		return false;
	take_manifest(&in, &report->inputs);
	take_manifest(&in, &report->timed);
	for (uint32_t count = wire_u32(&in); count && !in.bad; count--) {
		const char *path = take_path(&in);
		struct report_output *output = report_add_output(report, path, wire_string(&in));

		output->time_kind = wire_u8(&in);
		output->consulted = wire_flag(&in);
		in.bad |= output->time_kind > TIME_KEPT;
	}
	take_paths(&in, &report->reread);
	take_paths(&in, &report->scratch);
	buf_add_string(&report->macros, wire_string(&in));
	buf_add_string(&report->climbed, wire_string(&in));
	buf_add_string(&report->volatility, wire_string(&in));
	buf_add_string(&report->incomplete, wire_string(&in));
	report->untraced = wire_flag(&in);
	report->unsettled = wire_flag(&in);
	report->blind = wire_flag(&in);
	report->runs_builder = wire_flag(&in);
	report->installs = wire_flag(&in);
	report->only_compiles = wire_flag(&in);
	report->doubts = wire_u8(&in);
	buf_add_string(&report->doubt, wire_string(&in));
	return wire_done(&in);
}

void report_read(struct report *report, int fd)
{
	struct buf bytes = { 0 };
	bool whole = lseek(fd, 0, SEEK_SET) == 0 && io_read_all(fd, &bytes, REPORT_LIMIT) &&
		     report_decode(report, buf_span(&bytes));

	buf_free(&bytes);
	if (whole)
		return;
	report_free(report);
	*report = (struct report){ .untraced = fd < 0, .unsettled = fd >= 0 };
	buf_add_string(&report->incomplete, "the tracer gave no complete report");
}

void report_free(struct report *report)
{
	manifest_free(&report->inputs);
	manifest_free(&report->timed);
	for (size_t i = 0; i < report->outputs.len; i++) {
		free(report->outputs.items[i].path);
		free(report->outputs.items[i].source);
	}
	free(report->outputs.items);
	strvec_free(&report->reread);
	strvec_free(&report->scratch);
	buf_free(&report->macros);
	buf_free(&report->climbed);
	buf_free(&report->volatility);
	buf_free(&report->doubt);
	buf_free(&report->incomplete);
}
