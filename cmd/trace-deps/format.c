#include "format.h"

#include "base/diag.h"
#include "base/quote.h"
#include "known/formats.h"

#include <string.h>

enum event {
	EVENT_EXEC,
	EVENT_READ,
	EVENT_STAT,
	EVENT_ABSENT,
	EVENT_LIST,
	EVENT_WRITE,
	EVENT_RENAME,
	EVENT_REMOVE,
	EVENT_COUNT,
};

static const char *const event_names[EVENT_COUNT] = { "exec", "read",  "stat",   "absent",
						      "list", "write", "rename", "remove" };

enum format format_named(const char *name)
{
	static const char *const names[FORMAT_COUNT] = { "list", "make", "json" };
	enum format format = FORMAT_LIST;

	while (format < FORMAT_COUNT && strcmp(names[format], name) != 0)
		format++;
	return format;
}

static bool has_event(const struct model *model, const struct node *node, enum event event)
{
	bool existed = node->before.type != FILE_MISSING,
	     looked = node->needs || node->blocked ||
		      (node->written
			       ? node->change.kind == DEP_EDIT || node->after.type == FILE_MISSING
			       : node->excusable != 0);
	bool file = node->before.type == FILE_REGULAR,
	     moved = node->changed && existed && node->renamed_to && node->renamed_to->changed;
	const bool events[EVENT_COUNT] = {
		[EVENT_EXEC] = file && node->executed,
		[EVENT_READ] = file && node->read && !node->executed,
		[EVENT_STAT] = existed && looked && !(file && (node->read || node->executed)) &&
			       !node->names,
		[EVENT_ABSENT] = !existed && looked && !node->written && !node->fresh,
		[EVENT_LIST] = node->names != NULL,
		[EVENT_WRITE] = node->changed && node->after.type != FILE_MISSING,
		[EVENT_RENAME] = moved,
		[EVENT_REMOVE] = node->changed && node->after.type == FILE_MISSING && !moved,
	};

	return events[event] && !model_excludes(model, node);
}

/* Step through the nodes that have an event, with *at at 0 to begin. NULL at the end. */
static const struct node *next_with(const struct model *model, enum event event, size_t *at)
{
	while (*at < model->nodes.len)
		if (has_event(model, model->nodes.items[(*at)++], event))
			return model->nodes.items[*at - 1];
	return NULL;
}

static void add_field(struct buf *out, const char *before, const char *text)
{
	buf_add_string(out, before);
	quote_display(out, span_of(text));
}

static void add_remark(struct buf *out, const char *label, const struct buf *remark)
{
	if (!remark->len)
		return;
	add_field(out, label, remark->data);
	buf_add_char(out, '\n');
}

static void format_list(struct buf *out, const struct model *model)
{
	const struct node *node;

	for (enum event event = EVENT_EXEC; event < EVENT_COUNT; event++) {
		for (size_t at = 0; (node = next_with(model, event, &at));
		     buf_add_char(out, '\n')) {
			buf_add_string(out, event_names[event]);
			add_field(out, "\t", model_local_path(model, node));
			if (event == EVENT_RENAME)
				add_field(out, "\t", model_local_path(model, node->renamed_to));
		}
	}
	add_remark(out, "volatile\t", &model->report.volatility);
	add_remark(out, "incomplete\t", &model->report.incomplete);
}

static void add_json_remark(struct buf *out, const char *label, const struct buf *remark)
{
	buf_add_string(out, label);
	if (remark->len)
		quote_json(out, buf_span(remark));
	else
		buf_add_string(out, "null");
}

static void format_json(struct buf *out, const struct model *model)
{
	const struct node *node;

	buf_add_char(out, '{');
	for (enum event event = EVENT_EXEC; event < EVENT_COUNT; event++) {
		const char *comma = "";

		buf_format(out, "\"%s\":[", event_names[event]);
		for (size_t at = 0; (node = next_with(model, event, &at)); comma = ",") {
			buf_format(out, "%s%s", comma, event == EVENT_RENAME ? "[" : "");
			quote_json(out, span_of(model_local_path(model, node)));
			if (event != EVENT_RENAME)
				continue;
			buf_add_char(out, ',');
			quote_json(out, span_of(model_local_path(model, node->renamed_to)));
			buf_add_char(out, ']');
		}
		buf_add_string(out, "],");
	}
	add_json_remark(out, "\"volatile\":", &model->report.volatility);
	add_json_remark(out, ",\"incomplete\":", &model->report.incomplete);
	buf_add_string(out, "}\n");
}

static void add_word(struct buf *out, const char *before, const char *path, const char *after)
{
	size_t len = out->len;

	buf_add_string(out, before);
	if (!strpbrk(path, ";=%|()*?[") && depfile_quote(out, path, true)) {
		buf_add_string(out, after);
		return;
	}
	buf_resize(out, len);
	diag_warn("%s: make cannot name it; left out", path);
}

static void add_prerequisites(struct buf *out, const struct model *model, const char *before,
			      const char *after)
{
	static const enum event inputs[] = { EVENT_EXEC, EVENT_READ, EVENT_LIST };
	const struct node *node;

	for (size_t i = 0; i < COUNT(inputs); i++)
		for (size_t at = 0; (node = next_with(model, inputs[i], &at));)
			if (!node->changed)
				add_word(out, before, model_local_path(model, node), after);
}

/* Each prerequisite gets an empty rule too, so that make goes on when one is removed. */
static void format_make(struct buf *out, const struct model *model, const char *target)
{
	const struct node *node;

	for (size_t at = 0; (node = next_with(model, EVENT_WRITE, &at));)
		if (node->after.type != FILE_DIRECTORY)
			add_word(out, out->len ? " " : "", model_local_path(model, node), "");
	if (!out->len)
		add_word(out, "", target, "");
	buf_add_char(out, ':');
	add_prerequisites(out, model, " \\\n ", "");
	buf_add_char(out, '\n');
	add_prerequisites(out, model, "", ":\n");
	add_remark(out, "# volatile: ", &model->report.volatility);
	add_remark(out, "# incomplete: ", &model->report.incomplete);
}

void format_report(struct buf *out, const struct model *model, enum format format,
		   const char *target)
{
	if (format == FORMAT_LIST)
		format_list(out, model);
	else if (format == FORMAT_JSON)
		format_json(out, model);
	else
		format_make(out, model, target);
}
