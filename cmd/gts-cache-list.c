/* gts-cache-list: list entries. */
#include "base/clock.h"
#include "base/diag.h"
#include "base/dir.h"
#include "base/quote.h"
#include "base/terminal.h"
#include "store/select.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

struct request {
	struct inspection inspection;
	bool is_long, quiet, json;
	struct columns table; /* on a terminal, it takes the place of lines */
};

static void add_details(struct buf *line, const struct entry *entry)
{
	struct buf command = { 0 };
	nanos now = clock_now();

	buf_format(line, "\t%s\t%s\t%s", units_duration(now - entry_time(entry)).text,
		   units_duration(now - entry->used).text, entry_type_name(entry));
	if (entry->state != ENTRY_OURS) {
		buf_add_string(line, "\t-\t-\t-");
		return;
	}
	buf_format(line, "\t%d\t%s\t", entry->record.status,
		   units_duration(entry->record.duration).text);
	record_command_line(&command, &entry->record);
	quote_display(line, buf_span(&command));
	buf_free(&command);
}

static void add_json(struct buf *line, const struct catalog_entry *item, const struct entry *entry)
{
	struct wire words = { .rest = entry->record.command };

	buf_format(line,
		   "{\"key\":\"%s\",\"size\":%" PRIu64 ",\"type\":\"%s\",\"created\":%" PRId64
		   ",\"used\":%" PRId64,
		   gts_sum_hex(item->key).text, item->size, entry_type_name(entry),
		   entry_time(entry) / SECOND, entry->used / SECOND);
	if (entry->state == ENTRY_OURS) {
		buf_format(line, ",\"status\":%d,\"duration\":%.3f,\"command\":[",
			   entry->record.status, (double)entry->record.duration / SECOND);
		for (const char *comma = ""; wire_more(&words); comma = ",") {
			buf_add_string(line, comma);
			quote_json(line, span_of(wire_string(&words)));
		}
		buf_add_char(line, ']');
	}
	buf_add_char(line, '}');
}

static void add_row(struct request *request, const struct catalog_entry *item,
		    const struct entry *entry)
{
	struct columns *table = &request->table;
	const bool is_run = entry->state == ENTRY_OURS && entry->record.type != RECORD_STATE;
	struct buf command = { 0 };

	columns_add(table, "%.*s", SHORT_KEY, gts_sum_hex(item->key).text);
	columns_add(table, "%s", units_size(item->size).text);
	if (request->is_long)
		columns_add(table, "%s ago", units_duration(clock_now() - entry_time(entry)).text);
	columns_add(table, "%s ago", units_duration(clock_now() - entry->used).text);
	if (request->is_long && is_run) {
		columns_add(table, "%s", units_duration(entry->record.duration).text);
		columns_add(table, "%d", entry->record.status);
	} else if (request->is_long) {
		columns_add_all(table, "-\t-");
	}
	if (entry->state == ENTRY_OURS)
		record_command_line(&command, &entry->record);
	columns_add(table, is_run ? "%s" : "(%s)",
		    command.len ? command.data : "of another program");
	buf_free(&command);
}

static void print_entry(struct request *request, const struct catalog_entry *item,
			const struct entry *entry)
{
	struct buf line = { 0 };

	if (request->table.has_header) {
		add_row(request, item, entry);
		return;
	}

	if (request->json)
		add_json(&line, item, entry);
	else if (request->quiet)
		buf_add_string(&line, gts_sum_hex(item->key).text);
	else
		buf_format(&line, "%s\t%s", gts_sum_hex(item->key).text,
			   units_size(item->size).text);
	if (request->is_long)
		add_details(&line, entry);
	cli_print(&line);
	buf_free(&line);
}

static void name_strays(struct cache *cache)
{
	struct dir_list list = { 0 };

	dir_list(&list, cache_folder(cache, FOLDER_TOP), ".", 0);
	for (size_t i = 0; i < list.len; i++)
		if (!cache_owns(list.items[i].name))
			diag("%s: not a cache entry", list.items[i].name);
	dir_list_free(&list);
}

static void begin_table(struct request *request)
{
	request->table.has_header = true;
	if (request->is_long) {
		request->table.alignments = "lrrrrrl";
		columns_add_all(&request->table, "KEY\tSIZE\tMADE\tUSED\tTOOK\tEXIT\tCOMMAND");
	} else {
		request->table.alignments = "lrrl";
		columns_add_all(&request->table, "KEY\tSIZE\tUSED\tCOMMAND");
	}
}

static void end_table(struct request *request, uint64_t total)
{
	size_t rows = request->table.cells.len / strlen(request->table.alignments) - 1;

	if (rows)
		columns_print(&request->table);
	strvec_free(&request->table.cells);
	printf("%s, %s in all\n", units_count(rows, "entry", "entries").text,
	       units_size(total).text);
}

static enum status list(struct request *request, struct catalog *catalog)
{
	struct buf line = { 0 };
	enum status status = STATUS_OK;

	name_strays(catalog->cache);
	if (columns_wanted() && !request->quiet && !request->json)
		begin_table(request);
	for (size_t i = 0; i < catalog->len; i++) {
		struct catalog_entry *item = &catalog->items[i];
		struct entry entry;

		if (catalog_read(catalog, item, &entry) != ENTRY_ABSENT && !entry_is_sound(&entry))
			select_complain(&entry, &status);
		if (entry_is_sound(&entry) &&
		    select_passes(&request->inspection.selection, item, &entry))
			print_entry(request, item, &entry);
		else
			catalog_drop(catalog, item);
		entry_free(&entry);
	}
	buf_format(&line, "Total\t%s", units_size(catalog->total).text);
	if (request->table.has_header)
		end_table(request, catalog->total);
	else if (!request->quiet && !request->json)
		cli_print(&line);
	buf_free(&line);
	return status;
}

static bool options_agree(struct cli *cli, const struct request *request)
{
	if (request->is_long + request->quiet + request->json > 1)
		return cli_refuse(cli, "--long, --quiet, --json: give only one");
	return cli_no_operands(cli);
}

int main(int argc, char **argv)
{
	struct cli cli = { .name = "gts-cache-list",
			   .usage = "[options]",
			   .about = "List the entries of the cache.",
			   .examples = "gts-cache list -l\n"
				       "gts-cache list --larger-than 1G | gts-cache purge -\n",
			   .trouble = STATUS_TROUBLE };
	struct request request = { 0 };
	const struct opt opts[] = {
		{ .letter = 'l',
		  .name = "long",
		  .help = "add age, last use, type, status, time and command",
		  .flag = &request.is_long },
		{ .letter = 'q',
		  .name = "quiet",
		  .help = "print the keys alone",
		  .flag = &request.quiet },
		{ .name = "json",
		  .help = "print a JSON object for each entry",
		  .flag = &request.json },
	};

	(void)argc;
	piped_listing_mark();
	cli_add(&cli, opts, COUNT(opts));
	inspect_begin(&request.inspection, &cli);
	select_filter_options(&cli, &request.inspection.selection);
	if (cli_parse(&cli, argv) && options_agree(&cli, &request) &&
	    inspect_open(&request.inspection, &cli))
		cli.status = (int)list(&request, &request.inspection.catalog);
	return inspect_finish(&request.inspection, &cli);
}
