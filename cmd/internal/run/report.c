#include "run/report.h"

#include "base/path.h"
#include "base/wire.h"

void report_encode(struct buf *out, const struct report *report)
{
	wire_put_string(out, GTS_VERSION);
	wire_put_u32(out, (uint32_t)report->inputs.len);
	for (size_t i = 0; i < report->inputs.len; i++) {
		const struct manifest_item *item = &report->inputs.items[i];

		wire_put_u8(out, (uint8_t)item->kind);
		wire_put_string(out, item->path);
		wire_put_string(out, item->state ? item->state : "");
	}
	wire_put_u32(out, (uint32_t)report->changed.len);
	for (size_t i = 0; i < report->changed.len; i++)
		wire_put_string(out, report->changed.items[i]);
	wire_put_string(out, buf_string(&report->climbed));
	wire_put_string(out, buf_string(&report->volatility));
	wire_put_string(out, buf_string(&report->incomplete));
}

static const char *take_path(struct wire *in)
{
	const char *path = wire_string(in);

	in->bad |= *path != '/' || (path[1] && !path_descends(path + 1));
	return path;
}

bool report_decode(struct report *report, struct span bytes)
{
	struct wire in = { .rest = bytes };

	if (!span_equal(span_of(wire_string(&in)), span_of(GTS_VERSION)))
		return false;
	for (uint32_t count = wire_u32(&in); count && !in.bad; count--) {
		uint8_t kind = wire_u8(&in);
		const char *path = take_path(&in), *state = wire_string(&in);

		in.bad |= !manifest_is_aspect(kind);
		if (!in.bad)
			manifest_add(&report->inputs, (enum input_aspect)kind, path,
				     *state ? state : NULL);
	}
	for (uint32_t count = wire_u32(&in); count && !in.bad; count--)
		strvec_add(&report->changed, take_path(&in));
	buf_add_string(&report->climbed, wire_string(&in));
	buf_add_string(&report->volatility, wire_string(&in));
	buf_add_string(&report->incomplete, wire_string(&in));
	return wire_done(&in);
}

void report_free(struct report *report)
{
	manifest_free(&report->inputs);
	strvec_free(&report->changed);
	buf_free(&report->climbed);
	buf_free(&report->volatility);
	buf_free(&report->incomplete);
}
