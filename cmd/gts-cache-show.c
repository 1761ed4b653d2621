/* gts-cache-show: print entries in full. */
#include "base/clock.h"
#include "base/quote.h"
#include "base/terminal.h"
#include "store/pairs.h"
#include "store/select.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static void print_time(const char *label, nanos when)
{
	time_t seconds = when / SECOND;
	struct tm fields;
	char text[64] = "?";

	if (gmtime_r(&seconds, &fields))
		strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%SZ", &fields);
	printf("%s\t%s\n", label, text);
}

static void add_blob(struct buf *line, const struct blob_ref *blob)
{
	buf_format(line, "\t%" PRIu64 "\t%s", blob->size, sha256_hex(blob->name).text);
}

static void add_stream(struct buf *line, const char *label, const struct record_stream *stream)
{
	buf_add_string(line, label);
	if (stream->is_blob) {
		add_blob(line, &stream->blob);
		return;
	}
	buf_format(line, "\t%zu\t\"", stream->bytes.len);
	quote_display(line, stream->bytes);
	buf_add_char(line, '"');
}

/* The name that the key has for a slot; what a tracer found is below ".". */
static struct span slot_name(const struct record *record, uint32_t slot)
{
	static const char prefix[] = "produces:";
	struct wire in = { .rest = record->pairs };
	struct pair pair;

	while (pairs_next(&in, &pair))
		if (span_starts(pair.name, prefix) && !slot--)
			return span_after(pair.name, sizeof prefix - 1);
	return span_of(".");
}

static void add_item(struct buf *line, const struct record *record, const struct item *item)
{
	static const char *const labels[] = { "file", "directory", "link", "removed" };

	buf_format(line, "%s\t", labels[item->type - ITEM_FILE]);
	quote_display(line, slot_name(record, item->slot));
	if (*item->path)
		buf_add_char(line, '/');
	quote_display(line, span_of(item->path));
	if (item->type == ITEM_FILE || item->type == ITEM_DIRECTORY)
		buf_format(line, "\t%o", (unsigned)item->mode);
	if (item->type == ITEM_FILE)
		add_blob(line, &item->blob);
	if (item->type == ITEM_LINK) {
		buf_add_char(line, '\t');
		quote_display(line, span_of(item->target));
	}
}

static void print_agreement(const struct agreement *agreement)
{
	static const char *const standings[] = { [STANDING_UNCONFIRMED] = "unconfirmed",
						 [STANDING_VOLATILE] = "volatile",
						 [STANDING_CONFIRMED] = "confirmed" };

	if (agreement->standing != STANDING_CERTAIN)
		printf("standing\t%s%s\n", standings[agreement->standing],
		       agreement->is_trusted ? ", trusted" : "");
}

static void print_record(const struct record *record)
{
	struct buf line = { 0 }, command = { 0 };
	struct wire in = { .rest = record->pairs };
	struct pair pair;

	printf("status\t%d\nduration\t%s\n", record->status, units_duration(record->duration).text);
	print_agreement(&record->agreement);
	record_command_line(&command, record);
	buf_add_string(&line, "command\t");
	quote_display(&line, buf_span(&command));
	cli_print(&line);
	while (pairs_next(&in, &pair)) {
		buf_add_string(&line, "pair\t");
		quote_display(&line, pair.name);
		buf_add_char(&line, '\t');
		quote_display(&line, pair.value);
		cli_print(&line);
	}
	for (size_t i = 0; i < STREAM_COUNT; i++) {
		add_stream(&line, i == STREAM_OUT ? "stdout" : "stderr", &record->streams[i]);
		cli_print(&line);
	}
	for (size_t i = 0; i < record->items.len; i++) {
		add_item(&line, record, &record->items.items[i]);
		cli_print(&line);
	}
	buf_free(&line);
	buf_free(&command);
}

static void print_entry(const struct catalog_entry *item, const struct entry *entry)
{
	printf("key\t%s\ninput-sum\t%s\ndata-sum\t%s\nbody-sum\t%s\ntype\t%s\nsize\t%s\n",
	       gts_sum_hex(item->key).text, gts_sum_hex(entry->id.input_sum).text,
	       gts_sum_hex(entry->id.data_sum).text, gts_sum_hex(entry->body_sum).text,
	       entry_type_name(entry), units_size(item->size).text);
	print_time("created", entry_time(entry));
	print_time("used", entry->used);
	if (entry->state == ENTRY_OURS)
		print_record(&entry->record);
}

static void add_line(struct columns *lines, const char *label, struct span text)
{
	struct buf plain = { 0 };

	/* A NUL stands for the root. */
	for (size_t i = 0; i < text.len; i++)
		buf_add(&plain, text.data[i] ? text.data + i : "@", 1);
	columns_add(lines, "%s", label);
	columns_add(lines, "%s", buf_string(&plain));
	buf_free(&plain);
}

/* Whether a pair is about the system's files, which a terminal shows only with --all. */
static bool is_of_system(struct span name)
{
	static const char *const tops[] = { "/usr", "/lib", "/etc", "/bin" };
	const char *colon = memchr(name.data, ':', name.len);

	if (!colon)
		return false;
	for (size_t i = 0; i < COUNT(tops); i++)
		if (span_starts(span_after(name, (size_t)(colon + 1 - name.data)), tops[i]))
			return true;
	return span_starts(name, "libraries:");
}

/* What the run found out by itself comes after the pair for its input. */
static void add_inputs(struct columns *lines, const struct record *record, bool all)
{
	const char *label = "Rests on";
	struct wire in = { .rest = record->pairs };
	struct buf text = { 0 };
	bool discovered = false;
	size_t folded = 0;

	for (struct pair pair; pairs_next(&in, &pair);) {
		if (!all && discovered && is_of_system(pair.name)) {
			folded++;
		} else if (!span_equal(pair.name, span_of("arg")) &&
			   !span_equal(pair.name, span_of("command"))) {
			buf_set(&text, "%.*s = ", (int)pair.name.len, pair.name.data);
			buf_add_span(&text, pair.value);
			add_line(lines, label, buf_span(&text));
			label = "";
		}
		if (span_equal(pair.name, span_of("input")))
			discovered = true;
	}
	buf_set(&text, "and %s of the system (--all shows them)",
		units_count(folded, "path", "paths").text);
	if (folded)
		add_line(lines, "", buf_span(&text));
	buf_free(&text);
}

static void add_outputs(struct columns *lines, const struct record *record)
{
	struct buf text = { 0 };

	buf_set(&text, "%s of output, %s of errors",
		units_size(record_stream_size(&record->streams[STREAM_OUT])).text,
		units_size(record_stream_size(&record->streams[STREAM_ERR])).text);
	add_line(lines, "Gives back", buf_span(&text));
	for (size_t i = 0; i < record->items.len; i++) {
		const struct item *item = &record->items.items[i];
		struct span slot = slot_name(record, item->slot);

		buf_set(&text, "%.*s%s%s", (int)slot.len, slot.data, *item->path ? "/" : "",
			item->path);
		if (item->type == ITEM_FILE)
			buf_format(&text, " (%s)", units_size(item->blob.size).text);
		else if (item->type == ITEM_LINK)
			buf_format(&text, " -> %s", item->target);
		else if (item->type == ITEM_REMOVED)
			buf_add_string(&text, " (removed)");
		else
			buf_add_char(&text, '/');
		add_line(lines, "", buf_span(&text));
	}
	buf_free(&text);
}

static void describe_entry(const struct catalog_entry *item, const struct entry *entry, bool all)
{
	struct columns lines = { .alignments = "ll" };
	struct buf text = { 0 };

	add_line(&lines, "Key", span_of(gts_sum_hex(item->key).text));
	add_line(&lines, "Size", span_of(units_size(item->size).text));
	buf_set(&text, "%s ago, and last used %s ago",
		units_duration(clock_now() - entry_time(entry)).text,
		units_duration(clock_now() - entry->used).text);
	add_line(&lines, "Made", buf_span(&text));
	if (entry->state == ENTRY_OURS) {
		buf_resize(&text, 0);
		record_command_line(&text, &entry->record);
		add_line(&lines, "Command", buf_span(&text));
		buf_set(&text, "%s, with status %d", units_duration(entry->record.duration).text,
			entry->record.status);
		add_line(&lines, "Took", buf_span(&text));
		add_outputs(&lines, &entry->record);
		add_inputs(&lines, &entry->record, all);
	}
	columns_print(&lines);
	buf_free(&text);
}

static enum status show(const struct selection *selection, char **operands, struct catalog *catalog,
			bool all)
{
	enum status status = select_entries(selection, operands, catalog);
	const char *gap = "";

	for (size_t i = 0; i < catalog->len; i++) {
		struct entry entry;

		if (!catalog->items[i].chosen)
			continue;
		catalog_read(catalog, &catalog->items[i], &entry);
		if (entry_is_sound(&entry)) {
			fputs(gap, stdout);
			if (columns_wanted())
				describe_entry(&catalog->items[i], &entry, all);
			else
				print_entry(&catalog->items[i], &entry);
			gap = "\n";
		} else {
			select_complain(&entry, &status);
		}
		entry_free(&entry);
	}
	return status;
}

static bool has_keys(struct cli *cli)
{
	if (!*cli->operands)
		return cli_refuse(cli, "no key (try --help)");
	return true;
}

int main(int argc, char **argv)
{
	struct cli cli = {
		.name = "gts-cache-show",
		.usage = "[options] KEY... | -",
		.about = "Print entries in full: what they rest on, and what they give back.",
		.examples = "gts-cache list --command 'cc*' | gts-cache show -\n",
		.trouble = STATUS_TROUBLE
	};
	struct inspection inspection;
	bool all = false;
	const struct opt opt = { .letter = 'a',
				 .name = "all",
				 .help = "on a terminal, show the system's paths too",
				 .flag = &all };

	(void)argc;
	cli_add(&cli, &opt, 1);
	inspect_begin(&inspection, &cli);
	select_key_options(&cli, &inspection.selection);
	if (cli_parse(&cli, argv) && has_keys(&cli) && inspect_open(&inspection, &cli))
		cli.status =
			(int)show(&inspection.selection, cli.operands, &inspection.catalog, all);
	return inspect_finish(&inspection, &cli);
}
