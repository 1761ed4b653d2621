/* gts-cache-show: print entries in full. */
#include "base/quote.h"
#include "base/units.h"
#include "store/inspect.h"
#include "store/pairs.h"
#include "store/select.h"

#include <inttypes.h>
#include <stdio.h>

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
	buf_add(line, "/", *item->path != '\0');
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

static void print_record(const struct record *record)
{
	struct buf line = { 0 }, command = { 0 };
	struct wire in = { .rest = record->pairs };
	struct pair pair;

	printf("status\t%d\nduration\t%s\n", record->status, units_duration(record->duration).text);
	record_command_line(&command, record);
	buf_add_string(&line, "command\t");
	quote_display(&line, buf_span(&command));
	for (cli_print(&line); pairs_next(&in, &pair); cli_print(&line)) {
		buf_add_string(&line, "pair\t");
		quote_display(&line, pair.name);
		buf_add_char(&line, '\t');
		quote_display(&line, pair.value);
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

static enum status show(const struct selection *selection, char **operands, struct catalog *catalog)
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
			print_entry(&catalog->items[i], &entry);
			gap = "\n";
		} else {
			select_complain(&entry, &status);
		}
		entry_free(&entry);
	}
	return status;
}

int main(int argc, char **argv)
{
	struct cli cli = { .name = "gts-cache-show",
			   .usage = "[options] KEY... | -",
			   .trouble = STATUS_TROUBLE };
	struct inspection inspection;

	(void)argc;
	inspect_begin(&inspection, &cli);
	select_key_options(&cli, &inspection.selection);
	if (cli_parse(&cli, argv) && (*cli.operands || cli_refuse(&cli, "no key (try --help)")) &&
	    inspect_open(&inspection, &cli))
		cli.status = (int)show(&inspection.selection, cli.operands, &inspection.catalog);
	return inspect_finish(&inspection, &cli);
}
