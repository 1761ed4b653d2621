/* gts-cache-stats: sizes, hits, misses and time saved. */
#include "base/clock.h"
#include "base/diag.h"
#include "base/dir.h"
#include "base/mem.h"
#include "base/quote.h"
#include "base/terminal.h"
#include "store/blob.h"
#include "store/catalog.h"
#include "store/finder.h"
#include "store/select.h"
#include "store/stats.h"
#include "store/trim.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct row {
	char *command;
	uint64_t size, entries, objects;
	uint64_t counts[COUNTERS];
};

struct table {
	struct finder finder;
	struct row all;
	struct row *items;
	size_t len, cap;
	struct {
		struct stats *items;
		size_t len, cap;
	} reasons;           /* for not storing */
	struct index shares; /* which rows have been charged for which blobs */
};

static struct span command_at(const struct finder *finder, size_t position)
{
	return span_of(((const struct table *)finder)->items[position].command);
}

static struct row *row_for(struct table *table, const char *command)
{
	size_t at = finder_find(&table->finder, command_at, table->len, span_of(command));

	if (at == table->len)
		VEC_ADD(table)->command = mem_string(command);
	return &table->items[at];
}

/* Whether this is the first time that a row names a blob. An odd multiplier keeps blobs apart. */
static bool first_share(struct table *table, const struct row *row, size_t blob)
{
	uint32_t hash = (uint32_t)blob * 0x9e3779b1U;
	struct index_probe probe = index_probe(&table->shares, hash);
	size_t position = (size_t)(row - table->items);

	while (index_next(&probe))
		if (probe.position == position)
			return false;
	index_add(&table->shares, hash, position);
	return true;
}

static void add_entry(struct table *table, struct catalog *catalog, struct catalog_entry *item)
{
	struct entry entry;

	table->all.entries += catalog_read(catalog, item, &entry) != ENTRY_ABSENT;
	if (entry.state == ENTRY_OURS) {
		char *tool = record_tool(&entry.record);
		struct row *row = row_for(table, tool);

		free(tool);
		row->entries++;
		row->size += item->file_size;
		for (size_t i = 0; i < item->blob_count; i++) {
			size_t blob = catalog->uses.items[item->first_blob + i];
			bool first = first_share(table, row, blob);

			row->objects += first;
			row->size += first ? catalog->blobs.items[blob].size : 0;
		}
	}
	entry_free(&entry);
}

static void add_contents(struct table *table, struct catalog *catalog)
{
	struct blob_names names = { 0 };
	struct side_files tools = { 0 };

	for (size_t i = 0; i < catalog->len; i++)
		add_entry(table, catalog, &catalog->items[i]);
	objects_list(catalog->cache, &names);
	side_files_list(&tools, catalog->cache, FOLDER_TOOLS);
	table->all.objects = names.len;
	table->all.size = catalog->total + tools.total;
	for (size_t i = 0; i < names.len; i++)
		if (!catalog_blob(catalog, names.items[i]))
			table->all.size += objects_size(catalog->cache, names.items[i]);
	free(names.items);
	free(tools.items);
}

/* Add the counters to the table, or with no table remove them. */
static bool visit_counters(struct table *table, struct cache *cache)
{
	struct dir_list list = { 0 };
	struct stats stats;
	bool ok = true;

	dir_list(&list, cache_folder(cache, FOLDER_STATS), ".", 0);
	for (size_t i = 0; i < list.len; i++) {
		const char *name = list.items[i].name;

		if (!stats_read(cache, name, &stats))
			continue;
		if (!table && !cache_remove(cache, FOLDER_STATS, name))
			ok = diag_errno(cache->path);
		if (table && span_starts(span_of(stats.command), STATS_REASON)) {
			*VEC_ADD(&table->reasons) = stats;
			continue;
		}
		for (size_t j = 0; table && j < COUNTERS; j++) {
			row_for(table, stats.command)->counts[j] += stats.counts[j];
			table->all.counts[j] += stats.counts[j];
		}
	}
	dir_list_free(&list);
	return ok;
}

static void add_json_fields(struct buf *out, const struct row *row)
{
	buf_format(out,
		   "\"size\":%" PRIu64 ",\"entries\":%" PRIu64 ",\"objects\":%" PRIu64
		   ",\"hits\":%" PRIu64 ",\"remote_hits\":%" PRIu64 ",\"misses\":%" PRIu64
		   ",\"saved\":%.3f",
		   row->size, row->entries, row->objects, row->counts[COUNT_HITS],
		   row->counts[COUNT_REMOTE_HITS], row->counts[COUNT_MISSES],
		   (double)row->counts[COUNT_SAVED] / SECOND);
}

static void print_json(const struct table *table, struct buf *line)
{
	buf_add_char(line, '{');
	add_json_fields(line, &table->all);
	buf_add_string(line, ",\"commands\":[");
	for (size_t i = 0; i < table->len; i++) {
		buf_add_string(line, i ? ",{\"command\":" : "{\"command\":");
		quote_json(line, span_of(table->items[i].command));
		buf_add_char(line, ',');
		add_json_fields(line, &table->items[i]);
		buf_add_char(line, '}');
	}
	buf_add_string(line, "]}");
	cli_print(line);
}

static struct units_text limit_of(const struct cache *cache)
{
	return cache->max_size == INT64_MAX ? (struct units_text){ .text = "none" }
					    : units_size(cache->max_size);
}

static void print_text(const struct table *table, const struct cache *cache, struct buf *line)
{
	const struct row *all = &table->all;

	printf("size\t%s\nentries\t%" PRIu64 "\nobjects\t%" PRIu64 "\nhits\t%" PRIu64
	       "\nremote\t%" PRIu64 "\nmisses\t%" PRIu64 "\nsaved\t%s\n",
	       units_size(all->size).text, all->entries, all->objects, all->counts[COUNT_HITS],
	       all->counts[COUNT_REMOTE_HITS], all->counts[COUNT_MISSES],
	       units_duration((nanos)all->counts[COUNT_SAVED]).text);
	printf("limit\t%s\n", limit_of(cache).text);
	if (table->len)
		puts("\nSIZE\tENTRIES\tOBJECTS\tHITS\tREMOTE\tMISSES\tSAVED\tCOMMAND");
	for (size_t i = 0; i < table->len; i++) {
		const struct row *row = &table->items[i];

		buf_format(line,
			   "%s\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64
			   "\t%s\t",
			   units_size(row->size).text, row->entries, row->objects,
			   row->counts[COUNT_HITS], row->counts[COUNT_REMOTE_HITS],
			   row->counts[COUNT_MISSES],
			   units_duration((nanos)row->counts[COUNT_SAVED]).text);
		quote_display(line, span_of(row->command));
		cli_print(line);
	}
}

static double percent(uint64_t part, uint64_t whole)
{
	return whole ? 100 * (double)part / (double)whole : 0;
}

static void show_summary(const struct row *all, const struct cache *cache)
{
	const uint64_t hits = all->counts[COUNT_HITS], runs = hits + all->counts[COUNT_MISSES];
	struct columns lines = { .alignments = "ll" };

	columns_add(&lines, "Hits");
	columns_add(&lines,
		    "%" PRIu64 " of %" PRIu64 " (%.0f%%), %" PRIu64
		    " of them from the shared cache",
		    hits, runs, percent(hits, runs), all->counts[COUNT_REMOTE_HITS]);
	columns_add(&lines, "Misses");
	columns_add(&lines, "%" PRIu64, all->counts[COUNT_MISSES]);
	columns_add(&lines, "Time saved");
	columns_add(&lines, "%s", units_duration((nanos)all->counts[COUNT_SAVED]).text);
	columns_add(&lines, "Size");
	if (cache->max_size == INT64_MAX)
		columns_add(&lines, "%s, with no limit", units_size(all->size).text);
	else
		columns_add(&lines, "%s of %s (%.0f%%)", units_size(all->size).text,
			    limit_of(cache).text, percent(all->size, cache->max_size));
	columns_add(&lines, "Holds");
	columns_add(&lines, "%s and %s", units_count(all->entries, "entry", "entries").text,
		    units_count(all->objects, "file", "files").text);
	columns_add(&lines, "Directory");
	columns_add(&lines, "%s", cache->path);
	columns_print(&lines);
}

static void show_commands(const struct table *table)
{
	struct columns rows = { .alignments = "rrrrrrl", .has_header = true };

	columns_add_all(&rows, "HITS\tMISSES\tRATE\tSAVED\tSIZE\tENTRIES\tCOMMAND");
	for (const struct row *row = table->items; row < table->items + table->len; row++) {
		columns_add(&rows, "%" PRIu64, row->counts[COUNT_HITS]);
		columns_add(&rows, "%" PRIu64, row->counts[COUNT_MISSES]);
		columns_add(&rows, "%.0f%%",
			    percent(row->counts[COUNT_HITS],
				    row->counts[COUNT_HITS] + row->counts[COUNT_MISSES]));
		columns_add(&rows, "%s", units_duration((nanos)row->counts[COUNT_SAVED]).text);
		columns_add(&rows, "%s", units_size(row->size).text);
		columns_add(&rows, "%" PRIu64, row->entries);
		columns_add(&rows, "%s", row->command);
	}
	putchar('\n');
	columns_print(&rows);
}

static int commonest_first(const void *a, const void *b)
{
	const struct stats *first = a, *second = b;

	if (first->counts[COUNT_MISSES] == second->counts[COUNT_MISSES])
		return strcmp(first->command, second->command);
	return first->counts[COUNT_MISSES] < second->counts[COUNT_MISSES] ? 1 : -1;
}

static void show_reasons(struct table *table)
{
	enum { MOST_REASONS = 5 };
	struct columns rows = { .alignments = "rl", .has_header = true };

	VEC_SORT(&table->reasons, commonest_first);
	columns_add_all(&rows, "RUNS\tNOT STORED, BECAUSE");
	for (size_t i = 0; i < SMALLER(table->reasons.len, MOST_REASONS); i++) {
		columns_add(&rows, "%" PRIu64, table->reasons.items[i].counts[COUNT_MISSES]);
		columns_add(&rows, "%s", table->reasons.items[i].command + strlen(STATS_REASON));
	}
	putchar('\n');
	columns_print(&rows);
}

static void show(struct table *table, const struct cache *cache)
{
	show_summary(&table->all, cache);
	if (table->len)
		show_commands(table);
	if (table->reasons.len)
		show_reasons(table);
}

static int by_command(const void *a, const void *b)
{
	return strcmp(((const struct row *)a)->command, ((const struct row *)b)->command);
}

static void print_statistics(struct catalog *catalog, bool json)
{
	struct table table = { 0 };
	struct buf line = { 0 };

	add_contents(&table, catalog);
	visit_counters(&table, catalog->cache);
	VEC_SORT(&table, by_command);
	if (json)
		print_json(&table, &line);
	else if (columns_wanted())
		show(&table, catalog->cache);
	else
		print_text(&table, catalog->cache, &line);
	free(table.reasons.items);
	for (size_t i = 0; i < table.len; i++)
		free(table.items[i].command);
	free(table.items);
	finder_free(&table.finder);
	index_free(&table.shares);
	buf_free(&line);
}

int main(int argc, char **argv)
{
	struct cli cli = { .name = "gts-cache-stats",
			   .usage = "[options]",
			   .about = "Print the hit rate, the size of the cache and the time saved.",
			   .examples = "gts-cache stats\n"
				       "gts-cache stats --zero\n",
			   .trouble = STATUS_TROUBLE };
	struct inspection inspection;
	bool json = false, zero = false;
	const struct opt opts[] = {
		{ .name = "json", .help = "print one JSON object", .flag = &json },
		{ .name = "zero", .help = "reset the hits, misses and time saved", .flag = &zero },
	};

	(void)argc;
	cli_add(&cli, opts, COUNT(opts));
	inspect_begin(&inspection, &cli);
	if (cli_parse(&cli, argv) && cli_no_operands(&cli) && inspect_open(&inspection, &cli)) {
		if (json || !zero)
			print_statistics(&inspection.catalog, json);
		if (zero && !visit_counters(NULL, &inspection.cache))
			cli.status = STATUS_TROUBLE;
	}
	return inspect_finish(&inspection, &cli);
}
