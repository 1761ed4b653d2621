/* gts-cache-purge: delete everything, or what is named. */
#include "base/clock.h"
#include "base/diag.h"
#include "base/quote.h"
#include "base/terminal.h"
#include "store/select.h"
#include "store/trim.h"

#include <stdio.h>

#define NO_LIMIT UINT64_MAX

struct request {
	struct selection selection;
	const char *cache_dir;
	uint64_t max_size;
	bool unreferenced, dry_run, verbose;
};

/* A trim, and what it has deleted so far. */
struct purger {
	struct trim trim;
	bool names_each;
	uint64_t entries, others, bytes;
	struct columns table; /* of the entries, on a terminal */
};

static void add_row(struct purger *purger, struct gts_sum key, uint64_t size)
{
	struct buf command = { 0 };
	struct entry entry;

	if (entry_inspect(purger->trim.catalog.cache, key, &entry) == ENTRY_OURS)
		record_command_line(&command, &entry.record);
	columns_add(&purger->table, "%.*s", SHORT_KEY, gts_sum_hex(key).text);
	columns_add(&purger->table, "%s", units_size(size).text);
	columns_add(&purger->table, "%s", buf_string(&command));
	entry_free(&entry);
	buf_free(&command);
}

static void announce(struct trim *trim, const char *name, uint64_t size)
{
	struct purger *purger = (struct purger *)trim;
	struct gts_sum key;
	bool is_entry = hex_decode(key.bytes, sizeof key.bytes, name);

	/* An entry's size includes its blobs. Those are announced once they go, and counted then.
	 */
	if (is_entry) {
		purger->entries++;
	} else {
		purger->others++;
		purger->bytes += size;
	}
	if (trim->dry_run && purger->table.has_header) {
		if (is_entry)
			add_row(purger, key, size);
	} else if (purger->names_each) {
		printf("%s\t%s\n", name, units_size(size).text);
	}
}

static void sum_up(struct purger *purger)
{
	const struct catalog *catalog = &purger->trim.catalog;

	for (size_t i = 0; i < catalog->len; i++)
		if (catalog->items[i].dropped)
			purger->bytes += catalog->items[i].file_size;
	if (purger->trim.dry_run && purger->entries)
		columns_print(&purger->table);
	printf("%s %s and %s, %s in all\n", purger->trim.dry_run ? "Would delete" : "Deleted",
	       units_count(purger->entries, "entry", "entries").text,
	       units_count(purger->others, "other file", "other files").text,
	       units_size(purger->bytes).text);
}

static bool has_filter(const struct selection *selection)
{
	return selection->older_than >= 0 || selection->unused_for >= 0 ||
	       selection->larger_than != UINT64_MAX || selection->command;
}

static void drop_chosen(const struct selection *selection, struct trim *trim)
{
	for (size_t i = 0; i < trim->catalog.len; i++) {
		struct catalog_entry *item = &trim->catalog.items[i];
		struct entry entry = { 0 };

		if (item->chosen && catalog_read(&trim->catalog, item, &entry) != ENTRY_ABSENT &&
		    select_passes(selection, item, &entry))
			trim_drop(trim, item);
		entry_free(&entry);
	}
}

/* words is NULL if there were no operands. */
static enum status purge(const struct request *request, const struct strvec *words,
			 struct trim *trim)
{
	bool selects = words || has_filter(&request->selection);
	bool everything = !selects && request->max_size == NO_LIMIT && !request->unreferenced;
	enum status status = select_choose(&trim->catalog, words);

	if (status == STATUS_TROUBLE)
		return status;
	trim->dry_run = request->dry_run;
	trim->announce = announce;
	if (selects)
		drop_chosen(&request->selection, trim);
	if (everything)
		trim_all(trim);
	if (request->max_size != NO_LIMIT)
		trim_to_size(trim, request->max_size);
	trim_blobs(trim, everything || request->unreferenced || request->max_size != NO_LIMIT);
	return status;
}

/* A filter may hold a listing back until its end, which takes longer in a large cache. */
static bool dash_is_forgotten(struct cache *cache)
{
	struct catalog catalog;

	catalog_open(&catalog, cache);

	bool forgotten = piped_listing_detect(SECOND / 2 + (nanos)catalog.len * (MILLISECOND / 10));

	if (forgotten)
		diag("standard input is a listing, but there is no - to read it: add -, or use "
		     "</dev/null");
	catalog_free(&catalog);
	return forgotten;
}

/* The keys are read first: a slow pipe must not keep the cache's writers waiting. */
static bool prepare(const struct request *request, char **operands, struct strvec *words,
		    struct cache *cache)
{
	if (!select_words(&request->selection, operands, words))
		return false;
	if (!cache_start(cache, request->cache_dir, CACHE_INSPECT))
		return false;
	return *operands || !dash_is_forgotten(cache);
}

static enum status purge_cache(const struct request *request, char **operands)
{
	struct cache cache = CACHE_NONE;
	struct strvec words = { 0 };
	struct purger purger = { .trim.hold = -1,
				 .names_each = request->dry_run || request->verbose,
				 .table = { .alignments = "lrl", .has_header = columns_wanted() } };
	struct trim *trim = &purger.trim;
	enum status status = STATUS_TROUBLE;

	columns_add_all(&purger.table, "KEY\tSIZE\tCOMMAND");
	if (prepare(request, operands, &words, &cache) && trim_begin(trim, &cache))
		status = purge(request, *operands ? &words : NULL, trim);
	if (status != STATUS_TROUBLE && columns_wanted())
		sum_up(&purger);
	if (trim->why.len) {
		diag("%s", trim->why.data);
		status = STATUS_TROUBLE;
	}
	trim_end(trim);
	strvec_free(&purger.table.cells);
	cache_close(&cache);
	strvec_free(&words);
	return status;
}

int main(int argc, char **argv)
{
	struct cli cli = { .name = "gts-cache-purge",
			   .usage = "[options] [KEY... | -]",
			   .about = "Delete everything in the cache, or what is named.",
			   .examples = "gts-cache purge --dry-run --unused-for 30d\n"
				       "gts-cache purge --max-size 1G\n",
			   .trouble = STATUS_TROUBLE };
	struct request request = { .selection = SELECT_ALL, .max_size = NO_LIMIT };
	const struct opt opts[] = {
		{ .name = "max-size",
		  .value = "SIZE",
		  .help = "evict the least recently used down to SIZE",
		  .heading = "Deleting",
		  .size = &request.max_size },
		{ .name = "unreferenced",
		  .help = "delete blobs that no entry names",
		  .flag = &request.unreferenced },
		{ .letter = 'n',
		  .name = "dry-run",
		  .help = "only print what would be deleted",
		  .flag = &request.dry_run },
		{ .letter = 'v',
		  .name = "verbose",
		  .help = "print what is deleted",
		  .flag = &request.verbose },
		cache_dir_option(&request.cache_dir),
	};

	(void)argc;
	select_filter_options(&cli, &request.selection);
	select_key_options(&cli, &request.selection);
	cli_add(&cli, opts, COUNT(opts));
	if (cli_parse(&cli, argv))
		cli.status = (int)purge_cache(&request, cli.operands);
	return cli_finish(&cli);
}
